"""The stationary law π of a walker who steps from each agent to the one it copies."""

import functools

import numpy as np

from voter_theory.model import Network

_DIRECT = 5000  # nodes; a sparse factorisation of a random graph fills in beyond this
_TOLERANCE = 1e-13


@functools.lru_cache(maxsize=4)
def stationary(network: Network) -> np.ndarray:
    """π with π P = π and Σ π = 1. On an undirected graph it is in proportion to the degrees."""
    pi = _directed(network) if network.directed else network.degrees
    pi = pi / pi.sum()
    pi.flags.writeable = False
    return pi


def _directed(network: Network) -> np.ndarray:
    from scipy import sparse
    from scipy.sparse import linalg

    P, source = network.copying, np.flatnonzero(network.source)  # no other node has any weight
    pi = np.zeros(P.shape[0])
    pi[source] = 1.0
    if len(source) == 1:
        return pi
    P = P[source][:, source]
    # With the most copied node's weight set to 1, the others solve a regular system.
    anchor = int(P.sum(axis=0).argmax())
    rest = np.delete(np.arange(len(source)), anchor)
    system = sparse.csc_array(sparse.eye_array(len(rest)) - P[rest][:, rest].T)
    inflow = P[[anchor]][:, rest].toarray()[0]
    failed = True
    if len(source) > _DIRECT:
        weights, failed = linalg.lgmres(system, inflow, rtol=_TOLERANCE, atol=0.0, maxiter=100)
    if failed:  # slow mixing goes with small separators, which suit a factorisation
        weights = linalg.spsolve(system, inflow, permc_spec="MMD_AT_PLUS_A")
    pi[source[rest]] = np.maximum(weights, 0)
    return pi
