import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import voter_theory as vt
from voter_theory import plots


@pytest.fixture
def ax():
    return Figure().subplots()


def test_rate_draws_r_and_tau(ax):
    p = vt.predict(vt.linear(0.9), [2, 2048])
    assert plots.rate(p, ax) is ax
    (s, r), _, (_, tau) = (line.get_data() for line in ax.lines)
    assert_allclose(r, 0.1 + 1.8 * s)
    assert np.interp(0.25, s, tau) == pytest.approx(1.812944526425)
    assert tau[-1] == pytest.approx(tau[0], rel=1e-6)  # the layer before the jump is drawn


@pytest.mark.parametrize("S", [32, [2048, 0, 0.5, 32], [0, 32, np.inf]])
def test_sweep_rises_between_its_bounds(ax, S):
    plots.sweep(vt.predict(vt.sine(0.9), S), ax)
    T, low, high = ax.lines[0].get_ydata(), 500 * np.log(2), 500 * np.log(2) / np.sqrt(0.19)
    assert np.all(np.diff([low, *T, high]) > 0)
    assert_allclose([line.get_ydata()[0] for line in ax.lines[-2:]], [high, low])


def test_distribution_draws_a_density_on_a_new_figure():
    ax = plots.distribution(vt.predict(vt.sine(0.9), 32, x0=0.3), given=1)
    t, density = ax.lines[0].get_data()
    pyplot.close(ax.figure)
    assert np.trapezoid(density, t) == pytest.approx(0.99, abs=1e-4)


def test_there_is_no_density_at_consensus(ax):
    with pytest.raises(ValueError, match="at once"):
        plots.distribution(vt.predict(vt.sine(0.9), 32, x0=1), ax)


def test_a_heading_stays_text(ax, tmp_path):
    (tmp_path / "r.csv").write_text("age $\\bad{$,rate\n10,2\n90,1\n")
    plots.rate(vt.predict(vt.read_rate(tmp_path / "r.csv")), ax)
    ax.figure.savefig(tmp_path / "r.png")
    assert ax.get_xlabel() == "age $\\bad{$"
    assert_allclose(ax.get_xlim(), [10, 90])


def test_a_sweep_of_groups_keeps_the_ratio_of_their_periods(ax):
    def groups(S):
        return [vt.Group(vt.sine(0.9), S, share=0.3), vt.Group(vt.sine(0.9), S / 80)]

    plots.sweep(vt.predict(groups(80.0)), ax)
    S, T = ax.lines[0].get_data()
    assert_allclose(T, vt.predict(groups(S)).T)


@pytest.mark.parametrize("plot", [plots.rate, plots.sweep, plots.distribution])
def test_a_plot_needs_a_prediction(plot):
    with pytest.raises(ValueError, match="result of predict"):
        plot(vt.sine(0.9))
