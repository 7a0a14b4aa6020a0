"""The start in which opinion 1 is held by the slower half of a sinusoidal population."""

import numpy as np
from matplotlib.figure import Figure

import voter_theory as vt
from validation.figures._findings import NOISE, Claim, Findings, Points, measured
from validation.figures._study import CURVE, FAMILIES, PERIODS, Study, theory

_RATE, _START = FAMILIES["sine"], vt.steps([0, 0.5, 1], [0, 1])


def exit_probability(study: Study, figure: Figure) -> Findings:
    """The chance that the slower half's opinion wins."""
    ax, points = figure.subplots(), _points(study, "exit_probability")
    ax.plot(CURVE, theory(_RATE, CURVE, x0=_START).xi0, label=r"$\xi_0$")
    points.draw(ax, "S", "s", "simulation", "C0")
    ax.axhline(0.5, color="0.4", linestyle="--", label="$x_0$")
    ax.set(xscale="log", xlabel="period $S$", ylabel="probability that opinion 1 wins")
    ax.legend()
    chance, slack = points.column(), points.slack
    favoured = Claim(
        "The slower agents' opinion is favoured, and more so at large S",
        chance[-1] - slack[-1] > 0.5 and np.all(np.diff(chance) > -2 * slack[1:]),
        f"it wins {chance[0]:.1%} of runs at S = {PERIODS[0]:g} "
        f"and {chance[-1]:.1%} at {PERIODS[-1]:g}",
    )
    return points, [points.agreement("The exit probability is ξ0"), favoured]


def conditional(study: Study, figure: Figure) -> Findings:
    """T, and the mean times T0 and T1 given the winner."""
    N = study.sizes.N
    figure.set_figwidth(10)
    alone, together = figure.subplots(1, 2)
    p, scattered = theory(_RATE, CURVE, N=N, x0=_START), theory(_RATE, CURVE, N=N)
    points = {name: _points(study, name) for name in ("T", "T0", "T1")}
    for ax, name, color, marker, label in (
        (alone, "T", "C2", "o", "$T$"),
        (together, "T", "C2", "o", "$T$"),
        (together, "T0", "C0", "v", "$T_0$"),
        (together, "T1", "C3", "^", "$T_1$"),
    ):
        ax.plot(CURVE, getattr(p, name), color=color)
        points[name].draw(ax, "S", marker, label, color)
    together.plot(CURVE, scattered.T, "--", color="0.4", label="$T$, scattered start")
    for ax in alone, together:
        ax.set(xscale="log", xlabel="period $S$", ylabel="mean consensus time")
        ax.legend()

    records = Points(point for series in points.values() for point in series)
    slow = study.simulate("sine", _RATE, PERIODS[-1])
    T, T0, _ = (series[-1] for series in points.values())
    margin = NOISE * np.hypot(T0["standard_error"], slow.standard_error())
    T1 = points["T1"].column()
    plain = theory(vt.constant(), 1, N=N, finite_size=True).T
    return records, [
        records.agreement("The formulas for T, T0 and T1 hold for this start"),
        Claim(
            "This start shortens T, but the faster agents' opinion takes longer to win",
            bool(T["simulation"] + margin < slow.T < T0["simulation"] - margin),
            f"at S = {PERIODS[-1]:g}, T = {T['simulation']:.0f} "
            f"and T0 = {T0['simulation']:.0f}, against {slow.T:.0f} from a scattered start",
        ),
        Claim(
            "T1 is near the constant-rate time, and not below it",
            np.all((T1 + points["T1"].slack > plain) & (T1 < 1.15 * plain)),
            f"T1 is {T1.min() / plain:.3f} to {T1.max() / plain:.3f} times it",
        ),
    ]


def _points(study: Study, quantity: str) -> Points:
    points = Points()
    for S in PERIODS:
        runs = study.simulate("correlated", _RATE, S, x0=_START, runs=2 * study.sizes.runs)
        points.append(measured(runs, theory(_RATE, S, N=runs.N, x0=_START), quantity, S=S))
    return points
