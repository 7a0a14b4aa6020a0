"""Bad arguments are refused with their cause; good ones are copied."""

import math

import jax
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import voter_theory as vt

RATE = vt.sine(0.5)
PATH = nx.path_graph("abc")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": lambda s: s - 0.5}, "rate .* negative"),
        ({"rate": lambda s: -1.0 if 0.5 < s < 0.5004 else 1.0}, "negative"),
        ({"rate": lambda s: np.sqrt(s - 0.5)}, "NaN at s"),
        ({"rate": lambda s: math.sqrt(0.99 - s)}, "raised ValueError at s = 0.99"),
        ({"rate": lambda s: 0}, "zero everywhere"),
        ({"rate": lambda s: None}, "not a real number"),
        ({"rate": lambda s: 1j}, "not a real number"),
        ({"rate": lambda s: [1, 2]}, "2 numbers"),
        ({"rate": lambda: 1}, "TypeError"),
        ({"rate": None}, "rate"),
        ({"rate": [1.0, -1.0]}, "non-negative"),
        ({"rate": [1.0, 2.0], "N": 5}, "5 from N, 2 from the rates"),
        ({"rate": [vt.Group(RATE), RATE]}, "wrap each rate"),
        ({"rate": [vt.Group(RATE, share=0.3), vt.Group(RATE, share=0.3)]}, "add up to 1, not 0.6"),
        ({"rate": [vt.Group(RATE, shares=[0.2, 0.3, 0.5]), vt.Group(RATE)]}, "same number"),
        ({"S": None}, "S, the period"),
        ({"S": -1}, "S .* zero or more"),
        ({"S": [1, np.nan]}, "S .* zero or more"),
        ({"S": "32"}, "S must be a real number"),
        ({"S": []}, "S is empty"),
        ({"N": 1}, "N, .* at least 2"),
        ({"N": 10.5}, "whole number"),
        ({"N": np.inf}, "whole number"),
        ({"x0": 1.1}, r"x0 must lie in \[0, 1\]"),
        ({"x0": np.nan}, "x0 must lie"),
        ({"x0": lambda s: 2 * s}, "x0 .* reaches 2"),
        ({"x0": 0.5, "shares": [0.5, 0.5]}, "not both"),
        ({"shares": [0.5, 0.6]}, "add up to 1"),
        ({"shares": [lambda s: s, 0.5]}, "add up to 1"),
        ({"shares": [1.0]}, "2 to"),
        ({"phases": 40}, "phases"),
        ({"phases": lambda s: 0}, "zero everywhere"),
        ({"selection": 2}, "selection"),
        ({"method": "degree"}, "applies to a network"),
        ({"method": "fast"}, "method must be"),
        ({"weight": "w"}, "needs a network"),
        ({"network": PATH, "N": 500}, "3 from the network"),
        ({"network": PATH, "x0": {"a": 1, "b": 0}}, "no value for node 'c'"),
        ({"network": PATH, "x0": dict.fromkeys("abcd", 1)}, "'d', which is not a node"),
        ({"network": PATH, "x0": pd.Series([1, 0, 0])}, "no value for node 'a'"),
        ({"network": PATH, "x0": pd.Series([1, 0, 0, 1], list("abca"))}, "repeated label"),
        ({"network": pd.DataFrame([[0, 1], [1, 0]])}, "from_pandas_edgelist"),
        ({"shares": {"a": 0.5, "b": 0.5}}, "no network; give a list"),
        ({"rate": [[0, 2.0], [80, 0.5]]}, r"table\(ages, rates\)"),
        ({"rate": {0: 2.0, 80: 0.5}}, r"table\(ages, rates\)"),
        ({"rate": "ages.CSV"}, "read_rate"),
        ({"rate": "sin"}, r"voter_theory.sine\("),
        ({"x0": "30%"}, "write a fraction"),
        ({"finite_size": "no"}, "True or False"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        vt.predict(**{"rate": RATE, "S": 32} | arguments)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vt.sine(1.1), "r_d = 1.1 makes the rate negative"),
        (lambda: vt.quadratic(-0.6), "between -0.5 and"),
        (lambda: vt.linear(np.nan), "finite"),
        (lambda: vt.linear([0.1, 0.2]), "one number"),
        (lambda: vt.constant(0), "positive"),
        (lambda: vt.steps([0, 0.5], [1]), "from 0 to 1"),
        (lambda: vt.steps([0, 0.6, 0.4, 1], [1, 2, 3]), "increase"),
        (lambda: vt.steps([0, 1], [1, 2]), "one more than values"),
        (lambda: vt.steps([0, 0.5, 1], [0, 0]), "all zero"),
        (lambda: vt.table([0, 1, 1], [1, 2, 3]), "all different"),
        (lambda: vt.table([0, np.nan], [1, 2]), "finite"),
        (lambda: vt.table([5], [1]), "two or more"),
        (lambda: vt.table([0, 1, 2], [1, 2]), "one for each rate"),
        (lambda: vt.table([0, 1], [1, -2]), "non-negative"),
    ],
)
def test_bad_rates(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_arrays_are_copied():
    values, S = np.array([2.0, 0.5]), np.array([3.0])
    p = vt.predict(vt.steps([0, 0.5, 1], values), S)
    values[0] = S[0] = 100
    assert p.T_het == pytest.approx(500 * 1.25 * math.log(2))
    assert p.S == 3


def test_a_table_from_arrays_is_the_line_through_them(x64):
    def T(young):
        return vt.predict(vt.table([42, 10], [1.9, young])).T

    line = vt.predict(vt.linear(0.9), 32)
    slopes = line.gradient()
    assert T(0.1) == pytest.approx(line.T, rel=1e-12)
    assert jax.grad(T)(0.1) == pytest.approx((slopes["r0"] - slopes["r_d"]) / 2, rel=1e-8)


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
@pytest.mark.parametrize("labelled", [dict, pd.Series])
def test_values_by_node_go_by_label_and_not_by_position(labelled):
    """With static rates, a node weighs its degree over its rate: here 1/4, 2/2 and 1/1."""
    rates, opinions = labelled({"c": 1.0, "a": 4.0, "b": 2.0}), labelled({"b": 0, "c": 0, "a": 1})
    p = vt.predict(rates, network=PATH, x0=opinions)
    assert p.exit_probability == pytest.approx(1 / 9)


@pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")
def test_a_data_frame_of_shares_goes_by_label():
    shares = pd.DataFrame(np.eye(3), index=list("bca"))
    p = vt.predict(1.0, network=PATH, shares=shares)
    assert p.exit_probability == pytest.approx([0.5, 0.25, 0.25])


@pytest.mark.parametrize(
    "arguments",
    [
        {"rate": lambda age: 3 if age < 18 else 0.5},
        {"rate": lambda age: np.where(age < 65, 1, 0.5)},
        {"rate": vt.rate("3 if s < a else 0.5", a=18)},
        {"x0": "s < 20"},
        {"phases": "s < 40"},
    ],
)
def test_an_age_in_place_of_a_phase_warns(arguments):
    with pytest.warns(UserWarning, match="s is the phase"):
        vt.predict(**{"rate": RATE, "S": 80} | arguments)


@pytest.mark.parametrize("rate", [lambda s: 2, "2 if s < 1 else 0", lambda s: [2][int(s)]])
def test_a_function_that_is_meant_to_be_constant_does_not_warn(rate):
    assert vt.predict(rate, 80).tau0 == pytest.approx(0.5)


def test_a_period_for_static_rates_warns():
    with pytest.warns(UserWarning, match="S has no effect on 800 static rates"):
        vt.predict(np.linspace(1, 2, 800), 80)
