"""The mean, the variance and the distribution of the time, as the period varies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

import voter_theory as vt
from validation.figures._findings import CLOSE, NOISE, Claim, Findings, Points, measured
from validation.figures._study import CURVE, FAMILIES, PERIODS, R_D, Study, theory

_COLLAPSED = (("quadratic", 0.5), ("quadratic", 32.0), ("quadratic", 2048.0), ("linear", 128.0))


def time(study: Study, figure: Figure) -> Findings:
    """T against S for the three families, between the two static limits."""
    ax = figure.subplots()
    records, growth, bounded = Points(), [], True
    for k, (points, p) in enumerate(_against_period(study, ax, "T")):
        ax.axhline(float(p.T_het[0]), color=f"C{k}", linestyle=":")
        T, slack = points.column(), points.slack
        bounded &= bool(np.all(T + slack >= (1 - CLOSE) * p.T_hom[0]))
        bounded &= bool(np.all(T - slack <= p.T_het[0]) and np.all(np.diff(T) > -2 * slack[1:]))
        growth.append(f"{T[0]:.0f} to {T[-1]:.0f} ({points[0]['rate']})")
        records += points
    ax.axhline(float(p.T_hom[0]), color="0.4", linestyle="--", label=r"$T_\mathrm{hom}$")
    ax.plot([], [], ":", color="0.4", label=r"$T_\mathrm{het}$")
    ax.set_ylabel("mean consensus time $T$")
    figure.legend(loc="outside right center")
    return records, [
        Claim("T rises with S from T_hom to T_het", bounded, ", ".join(growth)),
        records.agreement("T = N τ0 H(ξ0) at every S"),
        *_rearrangements(study),
    ]


def variance(study: Study, figure: Figure) -> Findings:
    """The variance, which the paper mentions but does not show."""
    ax = figure.subplots()
    records = Points(r for points, _ in _against_period(study, ax, "variance") for r in points)
    ax.set(ylabel="variance of the consensus time", yscale="log")
    ax.legend()
    return records, [records.agreement("The backward equation gives the variance", 2)]


def distribution(study: Study, figure: Figure) -> Findings:
    """Distributions of t/τ0, which collapse on one curve with an exponential tail."""
    N = study.sizes.N
    figure.set_figwidth(10)
    axes = figure.subplots(1, 2)
    plain, bins = theory(vt.constant(), 1, N=N), np.arange(0, 4.01 * N, N / 10)
    records, distances, tail = Points(), [], []
    for (name, S), marker in zip(_COLLAPSED, "sD^x", strict=True):
        tau0 = float(theory(FAMILIES[name], S).tau0)
        scaled = study.simulate(name, FAMILIES[name], S).times / tau0
        counts, unit = np.histogram(scaled, bins)[0], len(scaled) * N / 10
        centres, exact = bins[:-1] + N / 20, np.diff(plain.cdf(bins)) / (N / 10)
        points = [
            {"rate": name, "S": S, "t_over_tau0": t, "simulation": n / unit}
            | {"standard_error": n**0.5 / unit, "theory": density}
            for t, n, density in zip(centres, counts, exact, strict=True)
        ]
        for ax in axes:
            seen = Points(point for point in points if point["simulation"])
            seen.draw(ax, "t_over_tau0", marker, f"{name}, $S$ = {S:g}")
        records += points
        distances.append(stats.kstest(scaled, plain.cdf).statistic)
        tail += list(scaled[scaled > plain.T] - plain.T)
    t = np.linspace(0, bins[-1], 400)
    for ax in axes:
        ax.plot(t, plain.pdf(t), "k", linewidth=1, label="theory")
        ax.set(xlabel=r"$t/\tau_0$", ylabel="probability density")
    axes[1].plot(t, 3 / N * np.exp(-2 * t / N), "k:", label=r"$\propto e^{-2t/N\tau_0}$")
    axes[1].set(yscale="log", ylim=(3e-4 / N, 4 / N))
    axes[1].legend()
    decay, error = 1 / np.mean(tail), len(tail) ** -0.5
    # A scale that is off by CLOSE moves the cdf by 0.6 CLOSE; 2/√n is the 0.1% point of noise.
    allowed = 0.6 * CLOSE + 2 / study.sizes.runs**0.5
    return records, [
        Claim(
            "The distributions of t/τ0 collapse on one curve",
            max(distances) < allowed,
            f"no cdf is further than {max(distances):.3f} from the theory's",
        ),
        Claim(
            "The tail is exponential, with λ ≠ 1/T",
            abs(decay * N / 2 - 1) < CLOSE + NOISE * error,
            f"beyond the mean, λ N τ0 = {decay * N:.2f} ± {decay * N * error:.2f} (theory 2), "
            f"so λ T = {decay * plain.T:.2f}",
        ),
    ]


def _against_period(study: Study, ax: Axes, quantity: str) -> list[tuple[Points, vt.Prediction]]:
    N, drawn = study.sizes.N, []
    for k, (name, rate) in enumerate(FAMILIES.items()):
        points = Points(
            measured(study.simulate(name, rate, S), theory(rate, S, N=N), quantity, rate=name, S=S)
            for S in PERIODS
        )
        p = theory(rate, CURVE, N=N)
        ax.plot(CURVE, p.T if quantity == "T" else p.std**2, color=f"C{k}")
        points.draw(ax, "S", "o^s"[k], name, f"C{k}")
        drawn.append((points, p))
    ax.set(xscale="log", xlabel="period $S$")
    return drawn


def _rearrangements(study: Study) -> list[Claim]:
    runs = 3 * study.sizes.runs  # enough to tell a difference of a few percent
    sawtooth, claims = study.simulate("linear", FAMILIES["linear"], 32.0, runs=runs), []
    triangle = vt.rate("1 + r_d * (1 - abs(4*s - 2))", r_d=R_D)
    for statement, name, rate in (
        ("Reversing r(s) leaves T unchanged", "reversed", vt.linear(-R_D)),
        ("Any reordering of r(s) leaves T unchanged", "triangle", triangle),
    ):
        other = study.simulate(name, rate, 32.0, runs=runs)
        gap = float(other.T - sawtooth.T)
        error = float(np.hypot(sawtooth.standard_error(), other.standard_error()))
        evidence = (
            f"at S = 32, sawtooth {sawtooth.T:.0f} and {name} {other.T:.0f}; "
            f"difference {gap:.0f} ± {error:.0f}"
        )
        # One comparison, not one of many, so 2.5 standard errors (1%) suffice.
        claims.append(Claim(statement, abs(gap) < 2.5 * error, evidence))
    return claims
