import dataclasses
import json

import pytest

import voter_theory as vt
from validation.audit._audit import audit
from validation.audit._models import SIZES, Case, random_case
from validation.audit._result import Finding
from validation.cli import main
from voter_theory.arguments import ARGUMENTS, build_model


def test_every_model_argument_is_drawn_and_every_model_is_valid():
    drawn = set()
    for number in range(60):
        case = random_case(0, number)
        drawn |= case.arguments.keys()
        assert SIZES[0] <= build_model(case.rate, case.S, **case.arguments).N <= SIZES[1]
    assert drawn == ARGUMENTS.keys() - {"reset"}  # which has no theory


def test_a_seed_and_a_number_decide_the_model():
    words = [random_case(*key).words for key in [(0, 3), (0, 3), (1, 3), (0, 4)]]
    assert words[0] == words[1] and words[0] not in words[2:]


@pytest.mark.parametrize(
    ("theory", "warned", "verdict", "covered"),
    [
        (102, False, "right", True),
        (107, False, "right", False),
        (110, False, "wrong in silence", False),
        (90, False, "wrong in silence", False),
        (110, True, "warned", False),
        (float("nan"), False, "wrong in silence", False),
    ],
)
def test_verdicts(theory, warned, verdict, covered):
    finding = Finding(0, "", 1000, warned, theory, 100, 1, stated_error=0.01)
    assert (finding.verdict, finding.covered) == (verdict, covered)


@pytest.mark.parametrize(
    ("pushes", "owner", "name"),
    [({}, vt.Prediction, "T"), ({"noise": 0.005}, vt.Course, "variance")],
)
def test_the_command_fails_a_theory_that_is_wrong_on_purpose(
    capsys, monkeypatch, tmp_path, pushes, owner, name
):
    """The standard error is 3%, so a theory that is 50% high is caught all but surely."""
    case = Case(vt.sine(0.9), 8, {"N": 150, **pushes})
    monkeypatch.setattr("validation.audit._audit.random_case", lambda *_: case)
    flags = ["audit", "--models", "1", "--effort", "0.1"]
    assert main([*flags, "--json", "--plot", str(tmp_path / "audit.png")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["right"], found["wrong_in_silence"]) == (1, 0)
    assert [model["quantity"] for model in found["models"]] == [name]
    assert (tmp_path / "audit.png").stat().st_size > 10_000
    right = getattr(owner, name).fget
    monkeypatch.setattr(owner, name, property(lambda self: 1.5 * right(self)))
    assert main(flags) == 1
    assert "Model 0, wrong in silence" in capsys.readouterr().out


@pytest.mark.slow
def test_a_small_audit():
    """Half the models have a standard error near 1%, so a theory 10% high must fail on many."""
    found = audit(40, seed=5)
    assert found.counts["wrong in silence"] == 0
    assert found.counts["right"] >= 34  # with a true share of 95%, this fails once in 300 seeds
    high = [dataclasses.replace(each, theory=1.1 * each.theory) for each in found.findings]
    assert sum(each.verdict == "wrong in silence" for each in high) >= 10
