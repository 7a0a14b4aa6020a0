"""An argument is defined once, and every entry point follows."""

import argparse
import inspect
import pickle

import pytest

import validation
import voter_theory as vt
from voter_theory.arguments._definitions import ARGUMENTS
from voter_theory.cli._flags import add_model_flags
from voter_theory.cli._wording import in_flags

ENTRIES = [vt.predict, validation.simulate, validation.compare, validation.exact]
INVALID = {"N": 1, "x0": 2, "shares": [0.1, 0.1], "phases": 3, "selection": 2, "network": "a"}
INVALID |= {"weight": "w", "rate": -1.0, "S": -1}
INVALID |= {"influence": -1, "survival": "1 + s", "reset": "update", "update": "edge"}
INVALID |= {"mutation": 0.6, "noise": (1, 2, 3), "zealots": 0.1}


@pytest.mark.parametrize("entry", ENTRIES)
def test_help_shows_each_argument_as_a_keyword_with_its_docstring(entry):
    shown = inspect.signature(entry).parameters
    assert all(each.kind != each.VAR_KEYWORD for each in shown.values())
    for name, argument in ARGUMENTS.items():
        assert shown[name].kind == inspect.Parameter.KEYWORD_ONLY
        assert f"{name}: {argument.doc}" in " ".join(entry.__doc__.split())
    with pytest.raises(TypeError, match="unexpected keyword argument 'xo'"):
        entry(1.0, xo=0.5)


def test_each_argument_has_a_flag():
    add_model_flags(parser := argparse.ArgumentParser())
    assert ARGUMENTS.keys() <= vars(parser.parse_args([])).keys()


@pytest.mark.parametrize("name", ["rate", "S", *ARGUMENTS])
@pytest.mark.parametrize("entry", ENTRIES)
def test_an_error_names_its_argument(entry, name):
    with pytest.raises(ValueError) as caught:
        entry(**{"rate": vt.sine(0.5), "S": 2, name: INVALID[name]})
    assert caught.value.argument == name


def test_a_remedy_is_data_and_survives_another_process():
    with pytest.raises(ValueError, match="is needed: for example S=32") as caught:
        vt.predict(vt.sine(0.5))
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.argument) == (str(caught.value), "S")
    assert in_flags(error).endswith("for example -S 32")


def test_users_text_is_not_mistaken_for_an_argument(tmp_path):
    with pytest.raises(ValueError) as caught:
        vt.read_rate(tmp_path / "jumps=True {}.csv")
    assert "jumps=True {}.csv" in in_flags(caught.value)
