"""How the time grows with N, well mixed and on networks."""

import networkx as nx
import numpy as np
from matplotlib.figure import Figure

from validation.figures._findings import CLOSE, NOISE, Claim, Findings, Points, measured
from validation.figures._study import FAMILIES, Study, theory
from voter_theory import largest_component

_RATE, _PERIODS = FAMILIES["linear"], (0.5, 32.0, 2048.0)

# The degree exponent γ (None for Erdős–Rényi) and the period.
_NETWORKS = ((None, 2048.0), (3.5, 2048.0), (2.5, 2048.0), (2.5, 32.0), (2.5, 0.5))
_MEAN_DEGREE, _LEAST_DEGREE = 7, 3
_EXPONENT_SLACK = 0.1  # a third of the gap between the exponents 1 and 2/3 that are at stake


def size(study: Study, figure: Figure) -> Findings:
    """T against N, and its difference from the large-N theory."""
    figure.set_figwidth(10)
    left, right = figure.subplots(1, 2)
    sizes, records, slopes = study.sizes.populations, Points(), []
    curve = np.unique(np.geomspace(sizes[0], sizes[-1], 25).round())
    for k, S in enumerate(_PERIODS):
        points = Points(
            measured(study.simulate("linear", _RATE, S, N=N), theory(_RATE, S, N=N), "T", S=S, N=N)
            | {"finite_size_theory": float(theory(_RATE, S, N=N, finite_size=True).T)}
            for N in sizes
        )
        marker, label, color = "o^s"[k], f"$S$ = {S:g}", f"C{k}"
        per_agent = points[0]["theory"] / sizes[0]
        left.plot(curve, per_agent * curve, color=color)
        points.draw(left, "N", marker, label, color)
        excess, error = points.column() / sizes - per_agent, points.column("standard_error") / sizes
        right.errorbar(sizes, excess, error, fmt=f"{color}{marker}", mfc="none", label=label)
        corrected = np.array([theory(_RATE, S, N=N, finite_size=True).T for N in curve])
        right.plot(curve, corrected / curve - per_agent, ":", color=color)
        slopes.append(points.exponent())
        records += points
    right.axhline(0, color="0.4", linewidth=1)
    right.plot([], [], ":", color="0.4", label="finite-size correction")
    left.set(xlabel="$N$", ylabel="mean consensus time $T$")
    right.set(xlabel="$N$", ylabel="(simulation − theory) / $N$")
    left.legend()
    right.legend()

    large = Points(p for p in records if p["N"] >= sizes[len(sizes) // 2] and p["S"] > _PERIODS[0])
    offset = np.mean(large.column() / large.column("finite_size_theory") - 1)
    error = np.linalg.norm(large.column("standard_error") / large.column("theory")) / len(large)
    return records, [
        Claim(
            "T grows linearly with N",
            np.all(abs(np.array(slopes) - 1) < CLOSE),
            f"fitted exponents {', '.join(f'{slope:.3f}' for slope in slopes)}",
        ),
        Claim(
            "At large S a small error remains however large N is",
            abs(offset) > NOISE * error,
            f"after a correction that vanishes as 1/N, {offset:+.1%} ± {error:.1%} "
            f"is left at N ≥ {large[0]['N']}, S ≥ {large[0]['S']:g}",
        ),
    ]


def networks(study: Study, figure: Figure) -> Findings:
    """T against N on random graphs, with the degree and the meeting-time formulas."""
    figure.set_size_inches(8.5, 5)
    ax, records, claims = figure.subplots(), Points(), []
    for k, (gamma, S) in enumerate(_NETWORKS):
        name = "Erdős–Rényi" if gamma is None else f"γ = {gamma:g}"
        label = "random" if gamma is None else f"gamma{gamma:g}"
        points = Points()
        for N in study.sizes.graphs:
            graph = _graph(gamma, N, study.seed_for(f"{label}-{N}"))
            runs = study.simulate(label, _RATE, S, network=graph, method="lineage")
            p = theory(_RATE, S, network=graph, method="degree")
            meeting = theory(_RATE, S, network=graph, method="meeting")
            points.append(
                measured(runs, p, "T", network=label, S=S, N=len(graph))
                | {"meeting_theory": float(meeting.T)}
            )
        nodes = points.column("N")
        slope, ratio = points.exponent(), points.column("theory") / points.column()
        ax.plot(nodes, points.column("theory"), "--", color=f"C{k}")
        ax.plot(nodes, points.column("meeting_theory"), color=f"C{k}")
        legend = f"{name}, $S$ = {S:g}: slope {slope:.2f}"
        points.draw(ax, "N", "so^v<"[k], legend, f"C{k}")
        expected = 1.0 if gamma is None or gamma > 3 else (2 * gamma - 4) / (gamma - 1)
        claims.append(
            Claim(
                f"T grows as N^{expected:.2g} ({name}, S = {S:g})",
                abs(slope - expected) < _EXPONENT_SLACK,
                f"fitted exponent {slope:.2f}; the degree formula has "
                f"{points.exponent('theory'):.2f} on these graphs, and gives "
                f"{ratio.min():.2f} to {ratio.max():.2f} of the time",
            )
        )
        records += [point | {"fitted_exponent": slope} for point in points]
    ax.plot([], [], "--", color="0.4", label="degree formula")
    ax.plot([], [], color="0.4", label="meeting-time formula")
    ax.set(xscale="log", yscale="log", xlabel="$N$", ylabel="mean consensus time $T$")
    ax.set_xticks(study.sizes.graphs, map(str, study.sizes.graphs))
    ax.set_xticks([], minor=True)
    figure.legend(loc="outside right center", fontsize="small")
    return records, claims


def _graph(gamma: float | None, N: int, seed: int) -> nx.Graph:
    """The largest component of a random graph. Scale-free ones have repeated edges.

    Their degrees are the quantiles of the power law rather than a sample of it, since one
    lucky hub would otherwise decide ⟨q²⟩ and hide the scaling.
    """
    if gamma is None:
        return largest_component(nx.gnm_random_graph(N, _MEAN_DEGREE * N // 2, seed=seed))
    degrees = (_LEAST_DEGREE * ((np.arange(N) + 0.5) / N) ** (1 / (1 - gamma))).astype(int)
    degrees[-1] += degrees.sum() % 2
    return largest_component(nx.configuration_model(degrees.tolist(), seed=seed))
