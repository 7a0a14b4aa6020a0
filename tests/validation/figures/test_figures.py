"""``reproduce``, on populations small enough for a test."""

import csv

import pytest

from validation.figures import _periods, _study, reproduce
from validation.figures._reproduce import FIGURES

SMALL = _study.Sizes(100, 400, (60, 100), (40, 80))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    reproduce(folder, sizes=SMALL)
    return folder


def test_every_figure_is_written_with_its_numbers(folder):
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert "standard_error" in (folder / f"{name}.csv").read_text()
    rows = list(csv.DictReader((folder / "time.csv").read_text().splitlines()))
    point = next(row for row in rows if (row["rate"], row["S"]) == ("sine", "32.0"))
    assert float(point["theory"]) == pytest.approx(100 * 1.76681848456 * 0.69314718056)
    assert "| T = N τ0 H(ξ0) at every S | yes |" in (folder / "claims.md").read_text("utf-8")


def test_a_second_call_reuses_the_runs_and_rejects_a_wrong_theory(folder, monkeypatch):
    """A theory that is 50% high is 13 standard errors out at each of 21 points."""
    before = {path.name: path.stat().st_size for path in (folder / "runs").iterdir()}
    monkeypatch.setattr(_periods, "theory", lambda r, S, N: _study.theory(r, S, N=3 * N // 2))
    assert "| T = N τ0 H(ξ0) at every S | **no** |" in reproduce(folder, only=["time"], sizes=SMALL)
    assert before == {path.name: path.stat().st_size for path in (folder / "runs").iterdir()}
