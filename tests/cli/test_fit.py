"""``voter-theory fit``."""

import csv
import json

import pytest

import voter_theory as vt
from voter_theory.cli import main

ROWS = [("=a", 0, 3), ("=a", 5, 12), ("=a", 9, 6), ("b", 0, 10), ("b", 5, 4), ("b", 9, 13)]
NAMES, TIMES, COUNTS = zip(*ROWS, strict=True)


@pytest.fixture
def command(tmp_path, capsys):
    path = tmp_path / "counts.csv"
    lines = [f"{name},{t - 1},{t + 1},{k},{20 - k}\n" for name, t, k in ROWS]
    path.write_text("kind,a,b,yes,no\n" + "".join(lines))

    def run(*flags, status=0):
        columns = "--time", "a", "b", "--count", "3", "--other", "no", "--series", "kind"
        assert main(["fit", str(path), *columns, *map(str, flags)]) == status
        return capsys.readouterr()[status > 0]

    return run


def test_each_series_gets_a_row_and_a_panel(command, tmp_path):
    figure = tmp_path / "fit.svg"
    text = command("--time-scale", "inf", "--csv", "--plot", figure, "--until", 20)
    first, second = csv.DictReader(text.splitlines())
    f = vt.fit(TIMES[3:], COUNTS[3:], 20, time_scale=float("inf"))
    assert (first["series"], second["series"]) == ("'=a", "b")
    found = [float(second[key]) for key in ("growth", "growth_low", "growth_high")]
    assert found == pytest.approx([f.growth, *f.interval("growth")])
    assert (second["exit_probability_low"], second["exit_probability"]) == ("0.0", "1.0")
    assert figure.read_text().count('id="axes_') == 2


def test_series_may_be_fitted_and_tested_together(command):
    (record,) = json.loads(command("--json", "--together", "--replicates", 19, "--seed", 4))
    f = vt.fit(TIMES, COUNTS, 20, NAMES)
    assert record["interval"]["time_scale"] == [f.interval("time_scale")[0], "inf"]
    assert record["p_value"] == f.p_value(4, replicates=19)
    assert record["aic_drift_alone"] == vt.fit(TIMES, COUNTS, 20, NAMES, growth=0).aic


def test_calibration_reaches_the_output(command):
    (record,) = json.loads(command("--json", "--together", "--replicates", 39, "--calibrate"))
    f = vt.fit(TIMES, COUNTS, 20, NAMES)
    assert record["interval"]["growth"] == list(f.calibrated(replicates=39).interval("growth"))
    assert record["interval"]["growth"] != list(f.interval("growth"))
    assert (record["calibrated"], record["growth"]) == (True, f.growth)


def test_the_table_and_the_latex_say_what_was_held(command):
    flags = "--together", "--growth", 0, "--level", 0.9
    assert all(x in command(*flags) for x in ("2 series: 6 samples", "90% from", "growth (held)"))
    assert all(x in command(*flags, "--latex") for x in (r"90\%", r"\text{held}"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--seed", 1), "--seed has no use without --replicates"),
        (("--total", "no"), "--total and --other do not go together"),
        (("--time-scale", -1), "time_scale must be"),
        (("--level", 95), "level must lie between"),
    ],
)
def test_mistakes_get_one_sentence(command, flags, message):
    assert message in command(*flags, status=2)
