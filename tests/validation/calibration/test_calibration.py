"""The fit, on counts from simulated agents."""

import json

import numpy as np
import pytest

from validation.calibration import DESIGNS, fitted
from validation.cli import main


@pytest.mark.slow
def test_intervals_cover_the_truth_and_not_its_double():
    """A true 95% falls below 50 of 60 once in 6,000 times, and a true 75% does so 92% of times."""
    design = DESIGNS["long"]
    truth = np.array(design.truth(0.03))
    ends = [[f.interval("time_scale"), f.interval("growth")] for f in fitted(design, 0.03, 60, 1)]
    low, high = np.moveaxis(ends, -1, 0)
    assert np.all(np.sum((low < truth) & (truth < high), 0) >= 50)
    assert np.all(np.sum((low < 2 * truth) & (2 * truth < high), 0) < 50)


@pytest.mark.slow
def test_the_test_rejects_selection_and_spares_drift(capsys):
    """A true 5% exceeds 7 of 40 once in 1,400 times, and a true 30% does so 94% of times."""
    assert main(["calibrate", "--only", "together", "--fits", "40", "--json"]) == 0
    drift, selection = json.loads(capsys.readouterr().out)
    assert drift["rejects_drift"] <= 7 / 40
    assert selection["rejects_drift"] > 0.8


def test_an_unknown_design_is_refused(capsys):
    assert main(["calibrate", "--only", "nothing"]) == 2
    assert "long, together" in capsys.readouterr().err
