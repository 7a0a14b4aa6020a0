"""Formulas and reports as LaTeX."""

import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import voter_theory as vt
from voter_theory import symbolic as sym
from voter_theory.model._families import Table
from voter_theory.symbolic.typesetting._text import name, number, text

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

SINE, STEPS, CLUB = vt.sine(0.9), vt.steps([0, 0.2, 1], [3, 0.5]), nx.karate_club_graph()
HOSTILE = "a_b%$#&~^{\\input{x}é年\n.csv"
MEAN = r"\tau_{0} \left[\xi_{0} \ln \xi_{0} + (1 - \xi_{0}) \ln(1 - \xi_{0})\right]"

# Each case: the arguments of predict, and what its report must hold.
CASES = {
    "sine": ((SINE, 32), {}, rf"T &= -N {MEAN} = 612.333"),
    "by phase": ((vt.linear(0.9), 32), {"x0": "s >= 0.5"}, r"\tau(s) \, x_{0}(s) \, ds = 0.305544"),
    "sweep": ((SINE, np.logspace(-1, 4, 50)), {}, "20 of the 50 values"),
    "fast": ((vt.linear(0.9), 0), {}, r"\int_{0}^{1} r(s) \, ds = 1"),
    "slow": ((vt.quadratic(0.9), np.inf), {"x0": 0.3}, r"\arctan"),
    "never": ((vt.steps([0, 0.5, 1], [1, 0]), np.inf), {}, r"= \infty"),
    "settled": ((1.0,), {"x0": 1.0}, rf"{MEAN} = 0"),
    "names": ((vt.rate("1 + my_amp*s + β", my_amp=0.5, β=0.1), 4), {}, r"\text{my}{\_}\text{amp}"),
    "function": ((lambda s: 1 + s, 4), {}, "lambda"),
    "table": ((Table(np.array([0, 1.0]), np.array([1, 2.0]), 80.0, name=HOSTILE),), {}, "S &= 80"),
    "groups": (([vt.Group(SINE, 32, 0.3, 1.0), vt.Group(STEPS, 8, x0=0.0)],), {}, r"\sum_{g}"),
    "per agent": ((np.linspace(0.5, 2, 100),), {"x0": np.arange(100) % 2}, r"\frac{1}{r_{i}}"),
    "many": ((stats.uniform(0.5, 1),), {"shares": np.full(10, 0.1)}, r"\sum_{k} (1 - \xi_{k})"),
    "season": ((STEPS, 2048), {"phases": 0.0}, r"\int_{0}^{t} \nu \, dt' &= N \, u"),
    "pyramid": ((SINE, 8), {"phases": "1 + s", "x0": "s"}, r"\rho(s) &= 1 + s"),
    "selection": ((SINE, 32), {"selection": 0.01}, r"\alpha &= N \sigma = 5"),
    "degree": ((SINE, 32), {"network": CLUB, "method": "degree"}, r"T &= -N_{\text{eff}} " + MEAN),
    "meeting": ((STEPS, [2, 32]), {"network": CLUB, "x0": 0.3}, r"\pi^{\top} M \pi"),
    "selected graph": ((SINE, 32), {"network": CLUB, "selection": 0.01}, r"\sigma \Big/ \sum"),
    "finite": ((SINE, 128), {"N": 100, "finite_size": True}, r"N_{e} &\simeq N - 1 - b + c"),
}
FORMULAS = [
    *(sym.moment(n, winner) for n in (1, 2, 3, 4, 8) for winner in (None, 0)),
    *(f(rate) for f in (sym.waiting_time, sym.mean_waiting_time) for rate in ("sine", "linear")),
    *(sym.inverse_moment("quadratic"), sym.small_S(), sym.large_S(jump=True)),
    *(sym.mean_time("sine").diff(sym.r_d), sym.mean_time(selection=True)),
    *(sym.degree_size(), sym.scale_free_exponent()),
]


def prediction(case):
    return vt.predict(*CASES[case][0], **CASES[case][1])


@pytest.mark.parametrize("case", CASES)
def test_report_is_one_environment_with_the_formulas_and_values(case):
    p = prediction(case)
    report = p.latex()
    assert re.fullmatch(r"\\begin\{align\*\}\n.*\n\\end\{align\*\}", report, re.DOTALL)
    assert report.count("align*") == 2 and report.isascii()
    assert CASES[case][2] in report
    for value in p.T, p.T0, p.T1, p.tau0, p.std:
        assert re.search(rf"(= |& ){re.escape(number(np.ravel(value)[0]))}(?![\d.])", report)


@pytest.mark.parametrize("case", CASES)
def test_a_closed_form_is_printed_only_where_it_gives_the_number(case):
    p = prediction(case)
    if MEAN in p.latex():
        f = sym.lambdify(sym.moment(1), [sym.xi0, sym.N, sym.tau0])
        np.testing.assert_allclose(f(p.xi0, 1, p.time_scale), p.T, rtol=1e-9)
    else:
        assert case in ("many", "season", "pyramid", "selection", "selected graph", "finite")


def test_a_long_report_may_break_across_pages_but_not_in_a_notebook():
    report = prediction("sweep").latex()
    assert r"\end{array} \displaybreak[0] \\" in report
    assert "displaybreak" not in report._repr_latex_() + prediction("sine").latex()


@pytest.mark.parametrize("rate", [SINE, 1.0, STEPS])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"finite_size": True},
        {"network": CLUB, "x0": 0.3},
        {"network": nx.cycle_graph(9), "x0": 0.3},
        {"x0": "s < 0"},
    ],
)
def test_no_rounding_noise_is_printed(rate, options):
    report = vt.predict(rate, [0, 1, 1e3, np.inf], **options).latex()
    assert not re.search(r"10\^\{-(1[4-9]|[2-9]\d)\}", report)


def test_corrected_laws_are_stated():
    assert r"Z \Bigl(\sqrt{u^{2} + u_{0}^{2}} - u_{0}\Bigr)" in prediction("finite").latex()
    assert MEAN not in prediction("finite").latex()
    p = vt.predict(SINE, 32, network=CLUB, x0=0.3)
    report = p.latex()
    assert "(a_{k} u + d_{k})" in report and "undefined" not in report
    assert f"T_{{1}} = {number(p.T1)}" in report


def test_formulas_are_in_the_papers_notation():
    assert sym.latex(sym.moment(1)) == f"-N {MEAN}"
    assert sym.latex(sym.degree_size()) == r"\frac{N \langle q \rangle^{2}}{\langle q^{2} \rangle}"
    assert sym.latex(sym.HarmonicPolylog(1, 0, 1, sym.xi0)) == r"\mathrm{H}_{1,0,1}(\xi_{0})"
    assert not any(re.search(r"polar|\\log|\bi\b|Damped", sym.latex(f)) for f in FORMULAS)


def test_names():
    names = ["a", "r0", "alpha_max", "β", "peak", "input"]
    expected = ["a", "r_{0}", r"\alpha_{\text{max}}", r"\beta", r"\text{peak}", r"\text{input}"]
    assert list(map(name, names)) == expected


@settings(derandomize=True, deadline=None)
@given(st.text())
def test_users_words_stay_text(words):
    tokens = r"\\text\{[^\\{}$%#&_^~]+\}|\{\\([#$%&_{}]|[A-Za-z]+)\}|\{[<>]\}"
    assert re.fullmatch(f"({tokens})*", text(words)) and text(words).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_everything_compiles_and_fits_the_page(tmp_path):
    body = [prediction(case).latex() for case in CASES] + [rf"\[{sym.latex(f)}\]" for f in FORMULAS]
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "all.tex").write_text("\n\n".join([preamble, *body, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
