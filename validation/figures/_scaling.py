"""How the time grows with N, well mixed and on networks."""

from typing import Any

import numpy as np

from validation.figures._study import (
    CLOSE,
    FAMILIES,
    NOISE,
    Claim,
    Findings,
    Study,
    column,
    draw_points,
    exponent,
    measured,
    theory,
)

_RATE, _PERIODS = FAMILIES["linear"], (0.5, 32.0, 2048.0)

# The degree exponent γ (None for Erdős–Rényi) and the period.
_NETWORKS = ((None, 2048.0), (3.5, 2048.0), (2.5, 2048.0), (2.5, 32.0), (2.5, 0.5))
_MEAN_DEGREE, _LEAST_DEGREE = 7, 3
_EXPONENT_SLACK = 0.1  # a third of the gap between the exponents 1 and 2/3 that are at stake


def size(study: Study, figure: Any) -> Findings:
    """T against N, and its difference from the large-N theory."""
    figure.set_figwidth(10)
    left, right = figure.subplots(1, 2)
    sizes, records, slopes = study.sizes.populations, [], []
    curve = np.unique(np.geomspace(sizes[0], sizes[-1], 25).round())
    for k, S in enumerate(_PERIODS):
        points = [
            measured(study.simulate("linear", _RATE, S, N=N), theory(_RATE, S, N=N), "T", S=S, N=N)
            | {"finite_size_theory": float(theory(_RATE, S, N=N, finite_size=True).T)}
            for N in sizes
        ]
        style = {"marker": "o^s"[k], "color": f"C{k}", "label": f"$S$ = {S:g}"}
        per_agent = points[0]["theory"] / sizes[0]
        left.plot(curve, per_agent * curve, color=f"C{k}")
        draw_points(left, points, "N", **style)
        differences = [
            {"N": p["N"], "simulation": p["simulation"] / p["N"] - per_agent}
            | {"standard_error": p["standard_error"] / p["N"]}
            for p in points
        ]
        draw_points(right, differences, "N", **style)
        corrected = np.array([theory(_RATE, S, N=N, finite_size=True).T for N in curve])
        right.plot(curve, corrected / curve - per_agent, ":", color=f"C{k}")
        slopes.append(exponent(column(points, "N"), column(points, "simulation")))
        records += points
    right.axhline(0, color="0.4", linewidth=1)
    right.plot([], [], ":", color="0.4", label="finite-size correction")
    left.set(xlabel="$N$", ylabel="mean consensus time $T$")
    right.set(xlabel="$N$", ylabel="(simulation − theory) / $N$")
    left.legend()
    right.legend()

    large = [p for p in records if p["N"] >= sizes[len(sizes) // 2] and p["S"] > _PERIODS[0]]
    offset = np.mean(column(large, "simulation") / column(large, "finite_size_theory") - 1)
    error = np.linalg.norm(column(large, "standard_error") / column(large, "theory")) / len(large)
    return Findings(
        records,
        [
            Claim(
                "T grows linearly with N",
                bool(np.all(abs(np.array(slopes) - 1) < CLOSE)),
                f"fitted exponents {', '.join(f'{slope:.3f}' for slope in slopes)}",
            ),
            Claim(
                "At large S a small error remains however large N is",
                bool(abs(offset) > NOISE * error),
                f"after a correction that vanishes as 1/N, {offset:+.1%} ± {error:.1%} "
                f"is left at N ≥ {large[0]['N']}, S ≥ {large[0]['S']:g}",
            ),
        ],
    )


def networks(study: Study, figure: Any) -> Findings:
    """T against N on random graphs, with the degree and the meeting-time formulas."""
    figure.set_size_inches(8.5, 5)
    ax, records, claims = figure.subplots(), [], []
    for k, (gamma, S) in enumerate(_NETWORKS):
        name = "Erdős–Rényi" if gamma is None else f"γ = {gamma:g}"
        label = "random" if gamma is None else f"gamma{gamma:g}"
        points = []
        for N in study.sizes.graphs:
            graph = _graph(gamma, N, study.seed_for(f"{label}-{N}"))
            runs = study.simulate(label, _RATE, S, network=graph, method="lineage")
            p = theory(_RATE, S, network=graph, method="degree")
            meeting = theory(_RATE, S, network=graph, method="meeting")
            points.append(
                measured(runs, p, "T", network=label, S=S, N=len(graph))
                | {"meeting_theory": float(meeting.T)}
            )
        nodes, T = column(points, "N"), column(points, "simulation")
        slope, ratio = exponent(nodes, T), column(points, "theory") / T
        ax.plot(nodes, column(points, "theory"), "--", color=f"C{k}")
        ax.plot(nodes, column(points, "meeting_theory"), color=f"C{k}")
        legend = f"{name}, $S$ = {S:g}: slope {slope:.2f}"
        draw_points(ax, points, "N", marker="so^v<"[k], color=f"C{k}", label=legend)
        expected = 1.0 if gamma is None or gamma > 3 else (2 * gamma - 4) / (gamma - 1)
        claims.append(
            Claim(
                f"T grows as N^{expected:.2g} ({name}, S = {S:g})",
                bool(abs(slope - expected) < _EXPONENT_SLACK),
                f"fitted exponent {slope:.2f}; the degree formula has "
                f"{exponent(nodes, column(points, 'theory')):.2f} on these graphs, and gives "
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
    return Findings(records, claims)


def _graph(gamma: float | None, N: int, seed: int) -> Any:
    """The largest component of a random graph. Scale-free ones have repeated edges.

    Their degrees are the quantiles of the power law rather than a sample of it, since one
    lucky hub would otherwise decide ⟨q²⟩ and hide the scaling.
    """
    import networkx as nx

    from voter_theory import largest_component

    if gamma is None:
        return largest_component(nx.gnm_random_graph(N, _MEAN_DEGREE * N // 2, seed=seed))
    degrees = (_LEAST_DEGREE * ((np.arange(N) + 0.5) / N) ** (1 / (1 - gamma))).astype(int)
    degrees[-1] += degrees.sum() % 2
    return largest_component(nx.configuration_model(degrees.tolist(), seed=seed))
