"""Bad arguments are refused with their cause; good ones are copied."""

import math

import networkx as nx
import numpy as np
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
