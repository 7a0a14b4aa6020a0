"""Print the table of docs/theory/networks.md: both formulas against exact simulation.

The one argument is a folder that holds the real networks credited on that page. Rows whose file
is missing are left out.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import validation
import voter_theory as vt

RATE, PERIODS, SEED = vt.linear(0.9), np.array([2, 32, 2048]), 2026
FILES = [
    ("Jazz musicians", "out.arenas-jazz", None, None),
    ("*A Storm of Swords*", "got-edges.csv", None, None),
    ("*A Storm of Swords*, weighted", "got-edges.csv", None, "weight"),
    ("Network scientists", "netscience.gml", None, None),
    ("E-mail, directed", "email-Eu-core.txt", True, None),
]


def scale_free(N: int, gamma: float) -> nx.MultiGraph:
    """The configuration model, with degrees from 2 up that have chances ∝ q^(−γ)."""
    q = np.arange(2, N)
    degrees = np.random.default_rng(SEED).choice(q, N, p=q**-gamma / np.sum(q**-gamma))
    degrees[0] += degrees.sum() % 2
    return nx.configuration_model(degrees.tolist(), seed=SEED)


def graphs(folder: Path) -> Iterator[tuple[str, Any, str | None]]:
    """Each row's name, graph and weight attribute."""
    for name, file, directed, weight in FILES:
        if (folder / file).exists():
            yield name, vt.read_network(folder / file, True, directed), weight
        else:
            print(f"{file} is not in {folder}", file=sys.stderr)
    yield "*Les Misérables*", nx.les_miserables_graph(), None
    made = {
        "Erdős–Rényi, mean degree 7": nx.gnm_random_graph(300, 1050, SEED),
        "Erdős–Rényi, directed, mean degree 3": nx.gnm_random_graph(300, 900, SEED, True),
        "3-regular": nx.random_regular_graph(3, 240, SEED),
        "Preferential attachment, 2 edges a node": nx.barabasi_albert_graph(250, 2, SEED),
        "Scale-free, γ = 2.5": scale_free(400, 2.5),
        "Small world, 5% rewired": nx.watts_strogatz_graph(220, 6, 0.05, SEED),
        "Three communities": nx.planted_partition_graph(3, 70, 0.15, 0.002, SEED),
        "Square lattice": nx.grid_2d_graph(16, 14),
        "Complete bipartite, 8 + 192": nx.complete_bipartite_graph(8, 192),
        "Star": nx.star_graph(99),
        "Lollipop, 60 + 20": nx.lollipop_graph(60, 20),
        "Ring": nx.cycle_graph(60),
        "Ring, directed": nx.cycle_graph(60, nx.DiGraph),
    }
    for name, graph in made.items():
        yield name, vt.largest_component(graph), None


def span(ratios: np.ndarray) -> str:
    """The least and the greatest, or one number if they round alike."""
    return "–".join(dict.fromkeys(f"{x:.2f}" for x in (ratios.min(), ratios.max())))


def row(name: str, graph: Any, weight: str | None, runs: int) -> str:
    """Theory over simulation, for one graph."""
    model = {"network": graph, "weight": weight}
    true = validation.simulate(RATE, PERIODS, **model, runs=runs, method="lineage", progress=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        p = vt.predict(RATE, PERIODS, **model, method="meeting")
        warned = any(w.category is vt.ValidityWarning for w in caught)
        degree = vt.predict(RATE, PERIODS, **model, method="degree")
    plain = p.T / p.time_scale * p.N_eff * p.tau0
    cells = [name, len(graph), span(degree.T / true.T), span(plain / true.T)]
    cells += [f"{ratio:.2f}" for ratio in p.T / true.T]
    cells += [span(p.std / true.std), "yes" if warned else ""]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=10_000)
    arguments = parser.parse_args()
    periods = " | ".join(f"S = {S}" for S in PERIODS)
    print(f"| Graph | Nodes | Degree | Plain 2m | {periods} | Deviation | Warns |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    for name, graph, weight in graphs(arguments.folder):
        print(row(name, graph, weight, arguments.runs), flush=True)


if __name__ == "__main__":
    main()
