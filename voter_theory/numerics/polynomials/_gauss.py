"""The Gauss–Legendre rule on (0, 1), and the matrices that act on values at its nodes."""

import functools

import numpy as np
from numpy.polynomial import legendre


class GaussRule:
    """The tables for one number of nodes. Each comes as a view that JAX has not seen.

    Attributes:
        nodes: The points, in increasing order.
        weights: Theirs, which add up to 1.
        to_legendre: Row k turns a polynomial's values into the coefficient of Legendre's P_k.
        derivative: Turns its values into its derivative's.
        left: Turns them into its value at 0.
        right: Turns them into its value at 1.
        upwind: −d/dx with the value at 1 imposed weakly, as in the discontinuous Galerkin method.
    """

    def __init__(self, order: int) -> None:
        roots, weights = legendre.leggauss(order)
        self.nodes, self.weights = (roots + 1) / 2, weights / 2
        self.to_legendre = np.linalg.inv(legendre.legvander(roots, order - 1))
        slopes = legendre.legder(self.to_legendre)
        self.derivative = 2 * legendre.legvander(roots, order - 2) @ slopes
        self.left, self.right = self.basis(np.array([0.0, 1.0]))
        self.upwind = np.outer(self.right / self.weights, self.right) - self.derivative

    def basis(self, x: np.ndarray) -> np.ndarray:
        """The Lagrange polynomials of the nodes at x, along a new last axis."""
        return legendre.legvander(2 * x - 1, len(self.nodes) - 1) @ self.to_legendre

    def __getattribute__(self, name: str) -> object:
        value = object.__getattribute__(self, name)
        return value.view() if isinstance(value, np.ndarray) else value


gauss_rule = functools.cache(GaussRule)
