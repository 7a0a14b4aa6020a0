"""What a run records besides the plain share: the share by band, and among those who update."""

import contextlib
import shlex
import sqlite3

import numpy as np
import pytest

import validation
import voter_theory as vt
from validation.cli import main


def young(s):
    return s < 0.5


def test_bands_turn_with_the_phase_even_if_the_rate_ignores_it():
    """An agent has not yet updated with chance e^−t, and else holds 1 with chance ½ + O(1/N)."""
    t = np.array([0, 0.5, 0.75])
    model = {"N": 12, "phases": np.arange(0.5, 12) / 12, "x0": young, "runs": 4000}
    r = validation.simulate(1.0, 1.0, **model, trajectories=t, bands=4)
    assert r.bands.tolist() == [0, 0.25, 0.5, 0.75, 1] and r.x_by_band.shape == (4000, 3, 4)
    assert r.x_by_band.mean(-1) == pytest.approx(r.x)
    signs = np.array([[1, 1, -1, -1], [-1, -1, 1, 1], [1, -1, -1, 1]])
    exact = 0.5 + signs * np.exp(-t * 12 / 11)[:, None] / 2
    assert r.x_by_band.mean(0) == pytest.approx(exact, abs=0.025)  # 5 standard errors


@pytest.mark.slow
def test_bands_follow_age_and_the_time_since_a_change():
    # Mutation gives 1 to every newborn, and nobody else changes.
    model = {"survival": "1 - s", "mutation": (0, 1), "x0": 0, "N": 200}
    r = validation.simulate(0, 10, **model, trajectories=[3], bands=[0, 0.3, 0.6], runs=50)
    assert (r.x_by_band[:, 0] == [1, 0]).all()
    # Only those who have turned to 1 have had their phase restarted.
    model = {"reset": "change", "mutation": (0, 1), "x0": 0, "N": 200}
    r = validation.simulate("0.1 + s", 10, **model, trajectories=[3], bands=[0, 0.299, 1], runs=50)
    assert (r.x_by_band[:, 0, 0] == 1).all() and r.x_by_band[:, 0, 1].max() < 0.03


def test_bands_are_stored_resumed_and_checked(tmp_path):
    file = tmp_path / "runs"
    job = {"rate": 1.0, "S": [1, 2], "N": 12, "trajectories": [0, 1, 500], "bands": [0.1, 0.2, 1]}
    validation.simulate(**job, runs=20, file=file)
    validation.simulate(**job, runs=50, file=file)
    whole, loaded = validation.simulate(**job, runs=50), validation.load(file)
    assert np.array_equal(loaded.x_by_band, whole.x_by_band, equal_nan=True)
    assert np.isnan(loaded.x_by_band[:, :, 0, 0]).any() and loaded.bands.tolist() == job["bands"]
    assert (loaded.x_by_band[:, :, 2] == loaded.winners[..., None]).all()
    assert np.array_equal(validation.simulate(**job | {"bands": None}, runs=50).times, whole.times)
    with pytest.raises(ValueError, match="other bands"):
        validation.simulate(**job | {"bands": None}, runs=60, file=file)
    with contextlib.closing(sqlite3.connect(file)) as db, db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        assert "bands" not in db.execute("SELECT json FROM job").fetchone()[0]
        db.execute("UPDATE bands SET edges = ?", (np.array([0.1, 0.3, 1]).tobytes(),))
    with pytest.raises(ValueError, match="damaged"):
        validation.load(file)


@pytest.mark.parametrize("bands", [0, 2.5, [0.5], [0, 40, 80], [0.5, 0.2], [0, np.nan], "three"])
def test_bad_bands_are_refused(bands):
    with pytest.raises(ValueError, match="bands"):
        validation.simulate(1.0, N=4, trajectories=[1], bands=bands)


def test_bands_on_the_command_line(capsys):
    flags = shlex.split("simulate --rate 1 -S 5 -N 12 --runs 3 --max-time 900 --csv --bands 2")
    assert main(flags) == 2 and "give --trajectories" in capsys.readouterr().err
    assert main([*flags, "--trajectories", "2"]) == 0
    heading, row = (line.split(",") for line in capsys.readouterr().out.splitlines()[:2])
    assert heading[-4:] == ["x(0)[0:0.5]", "x(0)[0.5:1]", "x(900)[0:0.5]", "x(900)[0.5:1]"]
    assert len(row) == len(heading) and float(row[-1]) == float(row[3])


def test_xi_leaves_a_group_of_zealots_out():
    groups = [
        vt.Group(1.0, x0=0.5),
        vt.Group(0, share=3 / 16, x0=1),
        vt.Group(0, share=1 / 16, x0=0),
    ]
    r = validation.simulate(groups, N=16, max_time=5, trajectories=[0, 5], runs=50)
    assert r.xi == pytest.approx((16 * r.x - 3) / 12)
