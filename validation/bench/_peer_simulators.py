"""Time another package's voter model. A script, since that package may need another Python.

It reads a job as JSON from standard input, and prints the best of several times per update, in
nanoseconds. Runs go from half and half to consensus. Only the peer's own calls are timed, they
are long enough to hide the cost of calling, and updates past consensus count in its favour.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

MISSING = 3  # the exit status when the package is not installed

Advance = Callable[[np.ndarray], tuple[np.ndarray, float, float]]
"""Takes opinions to later opinions, and gives the updates made and the seconds they took."""


def graph_tool(edges: list[list[int]], N: int) -> Advance:
    import graph_tool
    from graph_tool.dynamics import VoterState

    graph_tool.seed_rng(1)
    graph_tool.openmp_set_num_threads(1)
    graph = graph_tool.Graph(directed=False)
    graph.add_edge_list(edges)
    state, updates = VoterState(graph, q=2), 40 * N

    def advance(opinions: np.ndarray) -> tuple[np.ndarray, float, float]:
        state.get_state().a[:] = opinions
        start = time.process_time()
        state.iterate_async(niter=updates)
        seconds = time.process_time() - start
        return np.array(state.get_state().a), updates, seconds

    return advance


def sponet(edges: list[list[int]], N: int) -> Advance:
    import networkx
    from sponet import CNVM, CNVMParameters

    graph = networkx.empty_graph(N)
    graph.add_edges_from(edges)
    model = CNVM(CNVMParameters(num_opinions=2, network=graph, r=1.0, r_tilde=0.0))
    generator, duration = np.random.default_rng(1), 200.0

    def advance(opinions: np.ndarray) -> tuple[np.ndarray, float, float]:
        start = time.process_time()
        states = model.simulate(duration, opinions, t_eval=2, rng=generator)[1]
        return states[-1], N * duration, time.process_time() - start

    return advance


def nanoseconds(advance: Advance, N: int, runs: int) -> float:
    generator, updates, seconds = np.random.default_rng(1), 0.0, 0.0
    for _ in range(runs):
        opinions = generator.permutation(N) % 2
        while opinions.min() < opinions.max():
            opinions, made, taken = advance(opinions)
            updates, seconds = updates + made, seconds + taken
    return 1e9 * seconds / updates


def main(peer: str, edges: list[list[int]], N: int, runs: int, repeats: int) -> None:
    try:
        advance = {"graph-tool": graph_tool, "SPoNet": sponet}[peer](edges, N)
    except ImportError:
        sys.exit(MISSING)
    nanoseconds(advance, N, 1)  # compiles
    print(min(nanoseconds(advance, N, runs) for _ in range(repeats)))


if __name__ == "__main__":
    main(**json.load(sys.stdin))
