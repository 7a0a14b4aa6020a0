"""The terms of order 1/N, against exact chains, Fourier series and simulation."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import validation
import voter_theory as vt
from voter_theory.reduction._finite_size import finite_size
from voter_theory.reduction.waiting._tau import waiting_time

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")

FAMILIES = [vt.sine, vt.linear, vt.quadratic]
PERIODS = [0, 2, 8, 32, 128, 512, 2048, np.inf]


def corrected(*args, **kwargs):
    return vt.predict(*args, finite_size=True, **kwargs)


def constant_rate_time(N, k):
    j = np.arange(1, N)
    return (N - 1) / N * ((N - k) * (1 / (N - j[:k])).sum() + k * (1 / j[k:]).sum())


def lineage_moments(counts, rates):
    """E[t] and E[t²] until k = 1, …, N lineages remain, for two classes of static rates.

    The state is the number of lineages in the first class. Row n of ``entry`` is E[tⁿ; state]
    on reaching k lineages.
    """
    (n, m), N = counts, sum(counts)
    entry = np.zeros((3, n + 1))
    entry[0, n] = 1
    moments = np.zeros((N, 2))
    for k in range(N, 1, -1):
        a = np.arange(max(0, k - m), min(n, k) + 1)
        out_a, out_b = rates[0] * a / (N - 1), rates[1] * (k - a) / (N - 1)
        down, up = out_a * (m - k + a), out_b * (n - a)
        bands = np.array([-down, down + up + (out_a + out_b) * (k - 1), -up])
        stays, stay = [], 0
        for order in range(3):
            stay = linalg.solve_banded((1, 1), bands, entry[order, a] + order * stay)
            stays.append(stay)
        entry = np.zeros((3, n + 2))
        entry[:, a] += np.array(stays) * out_b * (k - 1)
        entry[:, a - 1] += np.array(stays) * out_a * (k - 1)
        moments[k - 2] = entry[1:].sum(1)
    return moments


def static_moments(N, holders, slow_share, rates):
    """Exact T, T1 and standard deviation, averaged over the number of slow agents."""
    chances = stats.binom.pmf(np.arange(N + 1), N, slow_share)
    moments = sum(
        chance * lineage_moments((n, N - n), rates)
        for n, chance in enumerate(chances)
        if chance > 1e-10
    )
    k = np.arange(N)
    run0, run1 = (
        -np.diff(np.cumprod(np.maximum(n - k, 0) / (N - k)), append=0)
        for n in (N - holders, holders)
    )
    mean, square = (run0 + run1) @ moments
    return np.array([mean, run1 @ moments[:, 0] / run1.sum(), np.sqrt(square - mean**2)])


@pytest.mark.parametrize("x0", [0.5, 0.2, 0.9])
@pytest.mark.parametrize("N", [50, 1000, 100_000])
def test_a_constant_rate_has_the_exact_term_in_one_over_N(N, x0):
    T = corrected(vt.constant(2.0), N=N, x0=x0).T
    # The term of order 1/N is of order 1 in T, and what is left of order 1/N.
    assert abs(2 * T - constant_rate_time(N, round(x0 * N))) < 1 / N


def test_one_dissenter_is_still_within_a_percent():
    for N in (50, 5000):
        T = corrected(vt.constant(), N=N, x0=1 / N).T
        assert pytest.approx(constant_rate_time(N, 1), rel=0.01) == T


def test_opinions_drawn_independently_lose_another_half_update():
    N = 400
    exact = sum(stats.binom.pmf(k, N, 0.3) * constant_rate_time(N, k) for k in range(1, N))
    assert abs(corrected(vt.constant(), 1.0, N=N, x0=lambda s: 0.3).T - exact) < 0.01


def test_static_rates_leave_an_error_of_second_order():
    rate = vt.steps([0, 0.25, 1], [0.25, 1.0])
    for N in (40, 160):
        exact = static_moments(N, N * 3 // 10, 0.25, (0.25, 1.0))
        plain, p = (vt.predict(rate, np.inf, N=N, x0=0.3, finite_size=f) for f in (False, True))
        assert np.all(abs(np.array([p.T, p.T1, p.std]) / exact - 1) < 3 / N**2)
        assert np.all(abs(np.array([plain.T, plain.T1]) / exact[:2] - 1) > 2 / N)


def test_groups_of_fixed_size_have_no_spread_between_samples():
    N, rates = 160, (0.25, 1.0)
    p = corrected([vt.Group(rates[0], share=0.25), vt.Group(rates[1], share=0.75)], N=N)
    k = np.arange(N)
    run = -2 * np.diff(np.cumprod(np.maximum(N // 2 - k, 0) / (N - k)), append=0)
    mean, square = run @ lineage_moments((40, 120), rates)
    assert [p.T, p.std] == pytest.approx([mean, np.sqrt(square - mean**2)], rel=3 / N**2)


def fourier_green(rate, S, modes=150):
    """G = (r − d/ds / S)⁻¹ in the basis e^(2πins), and the frequencies 2πn/S."""
    harmonics = np.fft.fft(rate((np.arange(8192) + 0.5) / 8192)) / 8192
    omega = 2 * np.pi * np.arange(-modes, modes + 1) / S
    return linalg.inv(linalg.toeplitz(harmonics[: len(omega)]) + np.diag(1j * omega)), omega


@pytest.mark.parametrize("S", [0.5, 32, 700])
def test_the_averages_match_their_fourier_series(S):
    N, rate = 100, vt.sine(0.9)
    G, omega = fourier_green(rate, S, 60)
    tau0 = G[60, 60].real
    b = (G[60] @ G[:, 60]).real / tau0**2
    c = (abs(G[:, 60]) ** 2 / (1 + (omega * N * tau0 / 2) ** 2)).sum() / tau0**2
    terms = finite_size([waiting_time(rate, S)], [1.0], N)
    assert terms.lead == pytest.approx((b - 0.5) / N, rel=1e-8)
    assert terms.variance == pytest.approx((c - 1) / N, abs=1e-10)
    assert terms.size == pytest.approx((N - 1) * np.exp((c - b) / N), rel=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("N", [50, 1000])
def test_the_two_closures_move_the_size_by_a_fraction_of_an_agent(family, N):
    rate, m = family(0.9), 100
    k = np.arange(1.0, 200)
    for S in np.geomspace(1, 16384, 15):
        G, omega = fourier_green(rate, S, m)
        tau0, others = G[m, m].real, omega != 0
        lost = (G[m] * G[:, m] * (1 / np.diag(G) - 1j * omega))[others].sum().real / tau0
        # E e^(−zu) at x0 = ½: the leading run has length k with chance 2⁻ᵏ.
        z = 1j * omega[others] * N * tau0
        stages = np.cumprod(1 / (1 + z[:, None] / (k * (k + 1)))[:, ::-1], axis=1)[:, ::-1]
        phi = ((1 - np.exp(-z / 200) * (stages @ 0.5**k)) / z).real / np.log(2)
        regained = abs(G[:, m] / np.diag(G))[others] ** 2 @ phi
        terms = finite_size([waiting_time(rate, S)], [1.0], N)
        assert abs(N * np.log(terms.size / (N - 1)) - (regained - lost)) < 0.15


def test_a_rate_with_a_pause_has_the_variance_of_its_wait():
    # At S = 1e6 a wait is the rest of the pause, uniform on (0, S/2), in half of all cases.
    terms = finite_size([waiting_time(vt.steps([0, 0.5, 1], [1, 0]), 1e6)], [1.0], 1000)
    assert terms.lead * 1000 == pytest.approx((1 / 24 - 1 / 64) / (2 / 64), rel=1e-4)


def test_a_heavy_tail_of_waits_does_not_swallow_the_time():
    rate = stats.gamma(1.5)  # ⟨1/r⟩ is finite and ⟨1/r²⟩ is not
    with pytest.warns((vt.AccuracyWarning, vt.ValidityWarning)):
        ratios = [corrected(rate, N=N).T / vt.predict(rate, N=N).T for N in (20, 2000, 200_000)]
    assert 0.7 < ratios[0] < ratios[1] < ratios[2] < 1
    assert (1 - ratios[1]) / (1 - ratios[2]) == pytest.approx(10, rel=0.1)  # N^(−½)


def test_splitting_a_population_into_equal_groups_changes_nothing():
    rate, S = vt.linear(0.9), [8, 512, np.inf]
    whole = corrected(rate, S, N=60)
    split = corrected([vt.Group(rate, S, share=f) for f in (0.3, 0.7)], N=60)
    np.testing.assert_allclose([split.T, split.std], [whole.T, whole.std], rtol=1e-12)


@pytest.mark.parametrize(
    "start", [{"x0": 0.3}, {"x0": 1e-3}, {"shares": [0.5, 0.3, 0.2]}, {"selection": 0.05}]
)
@pytest.mark.parametrize("winner", [None, 1])
def test_moments_and_distribution_are_of_one_law(start, winner):
    p = corrected(vt.sine(0.9), 2048, N=50, **start)
    log_t = np.linspace(-22, 9, 1500)
    t = np.exp(log_t)
    for n in (0, 1, 2, 5):
        moment = integrate.trapezoid(t ** (n + 1) * p.pdf(t, winner), log_t)
        assert p.moment(n, winner) == pytest.approx(moment, rel=1e-7)
    assert p.moment(1, winner) == pytest.approx(integrate.trapezoid(t * p.sf(t, winner), log_t))
    q = np.array([1e-9, 0.3, 0.999])
    np.testing.assert_allclose(p.cdf(p.quantile(q, winner), winner), q, rtol=1e-8)
    assert p.cdf([0, 1e300, np.inf], winner).tolist() == [0, 1, 1]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    values=st.lists(st.sampled_from([0, 1e-4, 0.1, 1, 30]), min_size=2, max_size=2),
    edge=st.sampled_from([1e-3, 0.3, 0.999]),
    N=st.sampled_from([2, 3, 50, 10**9]),
    x0=st.sampled_from([0, 1e-200, 1e-12, 0.02, 0.5, 1 - 1e-12, 1]),
)
def test_any_model_gives_sensible_times(values, edge, N, x0):
    rate = vt.steps([0, edge / 2, edge, 1], [1, *values])
    S = np.array([0, 1e-9, 30, 1e4, 1e9, np.inf])
    plain, p = (vt.predict(rate, S, N=N, x0=x0, finite_size=f) for f in (False, True))
    size = plain.finite_size_error
    if x0 in (0, 1):
        assert not p.T.any() and not size.any()
        return
    finite = np.isfinite(plain.T)
    assert np.array_equal(np.isfinite(p.T), finite)
    ratio = p.T[finite] / plain.T[finite]
    # Where lineages are traced, the terms in 1/N are in both.
    assert np.all((ratio > 0) & (ratio < 1 + 1e-12) & (p.std[finite] > 0))
    assert np.all((size > 0) & (size <= 1))
    assert np.all((p.quantile(0.5) >= 0) & (p.quantile(0.5) <= 2 * p.T + 1e-250))
    assert np.all(size[finite] > 0.9 * (1 - ratio))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_cheap_estimate_errs_on_the_large_side(family):
    plain = vt.predict(family(0.9), PERIODS, N=100)
    size = plain.T / corrected(family(0.9), PERIODS, N=100).T - 1
    excess = plain.finite_size_error / size
    assert excess[0] == pytest.approx(1, abs=2 / 100)  # at S = 0 they agree to first order
    assert np.all((excess[1:] > 1) & (excess[1:] < 1.5))


@pytest.mark.filterwarnings("error::voter_theory.ValidityWarning")
def test_the_warning_follows_the_size_of_the_correction():
    vt.predict(vt.sine(0.9), 2048, N=500)
    corrected(vt.sine(0.9), 2048, N=50)
    for model in ({"N": 50}, {"N": 500, "x0": 0.002}, {"N": 5, "finite_size": True}):
        with pytest.warns(vt.ValidityWarning, match="too small"):
            vt.predict(vt.sine(0.9), 2048, **model)


def test_gradients_match_differences():
    def at(r_d=0.8, S=300.0, x0=0.3):
        return corrected(vt.linear(r_d), S, N=50, x0=x0)

    gradient = at().gradient("moment", 2)
    for name, value in {"r_d": 0.8, "S": 300.0, "x0": 0.3}.items():
        low, high = (at(**{name: value * (1 + h)}).moment(2) for h in (-1e-5, 1e-5))
        assert gradient[name] == pytest.approx((high - low) / (2e-5 * value), rel=1e-6)


@pytest.mark.parametrize("double", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_jit_keeps_the_value_and_has_no_nan_at_the_edges(double):
    S = np.array([0, 1e-9, 300, 1e9, np.inf])

    def T(r_d):
        return corrected(vt.sine(r_d), S, N=50).T

    with jax.enable_x64(double):
        compiled = jax.jit(jax.value_and_grad(lambda r_d: T(r_d).sum()))
        assert float(compiled(0.9)[0]) == pytest.approx(T(0.9).sum(), rel=1e-9 if double else 1e-4)
        assert abs(float(compiled(0.0)[1])) < 1e-3  # T is even in r_d


def test_simulation_confirms_the_correction_and_rejects_the_large_N_times():
    """Standard errors are 0.4% to 0.7%, and the large-N times 8% to 12% too long."""
    model = {"rate": vt.sine(0.9), "S": 256, "N": 50, "x0": 0.2}
    runs = validation.simulate(**model, runs=60_000, seed=0)
    plain, p = vt.predict(**model), corrected(**model)
    for winner in (None, 0, 1):
        times = runs.times if winner is None else runs.times[runs.winners == winner]
        assert abs(p.moment(1, winner) - times.mean()) < 4 * stats.sem(times)
        assert plain.moment(1, winner) - times.mean() > 8 * stats.sem(times)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("N", "x0"), [(50, 0.5), (50, 0.2), (100, 0.5)])
def test_within_two_percent_of_sampling(family, N, x0):
    """Standard errors are at most 0.4%; without the correction, N = 50 is 3% to 11% off."""
    for seed, S in enumerate(PERIODS):
        runs = validation.simulate(family(0.9), S, N=N, x0=x0, runs=150_000, seed=seed)
        p = corrected(family(0.9), S, N=N, x0=x0)
        means = [runs.times.mean(), *(runs.times[runs.winners == k].mean() for k in (0, 1))]
        np.testing.assert_allclose([p.T, p.T0, p.T1], means, rtol=0.02)
