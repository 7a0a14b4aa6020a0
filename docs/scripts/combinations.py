"""Print the table in populations.md: each combination's theory against forward simulation."""

import warnings
from typing import Any

import networkx as nx
import numpy as np
from scipy import stats

import validation
import voter_theory as vt

N, RUNS = 200, 10_000
SINE, THREE, HALF = vt.sine(0.9), [0.5, 0.3, 0.2], "s < 0.5"
GROUPS = [vt.Group(SINE, 32, 0.3, x0=0.8), vt.Group(vt.linear(0.9, 2), 4, x0=0.2)]
GRAPH = nx.barabasi_albert_graph(N, 3, seed=0)
REGULAR = nx.random_regular_graph(3, N, seed=0)

CASES: dict[str, dict[str, Any]] = {
    "The paper's case": {},
    "The paper's case, `finite_size=True`": {"finite_size": True},
    "Groups": {"rate": GROUPS},
    "Static rates, an array": {"rate": np.linspace(0.3, 1.7, N), "S": None},
    "Static rates, a distribution": {"rate": stats.gamma(6, scale=1 / 6)},
    "All in phase, S = 2048": {"S": 2048, "phases": 0.6},
    "Phases on half the circle": {"phases": HALF},
    "Many opinions": {"shares": THREE},
    "Selection": {"x0": 0.2, "selection": 0.02},
    "Groups, selection": {"rate": GROUPS, "selection": -0.02},
    "Groups, `finite_size=True`": {"rate": GROUPS, "finite_size": True},
    "Groups, one in phase": {"rate": [vt.Group(SINE, 32, phases=0), vt.Group(SINE, 8)]},
    "Many opinions by phase": {"shares": ["0.6*(s < 0.5)", "s >= 0.5", "0.4*(s < 0.5)"]},
    "Many opinions, phases on half the circle": {"shares": THREE, "phases": HALF},
    "Selection, phases on half the circle": {"x0": 0.2, "selection": 0.02, "phases": HALF},
    "Selection, opinions by phase": {"x0": HALF, "selection": 0.02},
    "Network, groups": {"network": GRAPH, "rate": GROUPS},
    "Network, static rates": {"network": GRAPH, "rate": np.linspace(0.3, 1.7, N), "S": None},
    "Network, opinions by phase": {"network": GRAPH, "x0": HALF},
    "Network, all in phase, S = 2048": {"network": GRAPH, "S": 2048, "phases": 0.6},
    "Network, many opinions": {"network": GRAPH, "shares": THREE},
    "Network, selection": {"network": GRAPH, "x0": 0.2, "selection": 0.02},
    "3-regular network, selection": {"network": REGULAR, "x0": 0.2, "selection": 0.02},
}


def main() -> None:
    warnings.simplefilter("ignore", vt.ValidityWarning)
    print("| Population | T | Deviation | Chance of 1: theory, runs | Verdict of `compare` |")
    print("|---|--:|--:|--:|---|")
    for seed, (name, case) in enumerate(CASES.items()):
        arguments = ({"N": N} if "rate" in case else {"rate": SINE, "S": 32, "N": N}) | case
        c = validation.compare(**arguments, runs=RUNS, seed=seed, method="forward")
        p, r = c.prediction, c.simulation
        chances = f"{p.win_probabilities[1]:.3f}, {r.win_probabilities[1]:.3f}"
        print(f"| {name} | {p.T / r.T:.2f} | {p.std / r.std:.2f} | {chances} | {c.verdict} |")


if __name__ == "__main__":
    main()
