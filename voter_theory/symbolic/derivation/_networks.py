"""The paper's network formula, and its scaling on scale-free graphs."""

import sympy as sp

from voter_theory.symbolic._symbols import N, gamma, q1, q2


def degree_size() -> sp.Expr:
    """What replaces N on an uncorrelated network, in ``q1`` = ⟨q⟩ and ``q2`` = ⟨q²⟩.

    A node of degree q has weight w = q/(N⟨q⟩) in ξ, and the effective size is 1/Σw².

    Examples:
        >>> degree_size()
        N*q1**2/q2
    """
    q = sp.Dummy()
    weight = q / (N * q1)
    return 1 / (N * weight**2).subs(q**2, q2)


def scale_free_exponent() -> sp.Expr:
    """The power of N in T, for degrees with density ∝ q^(−γ) and ``gamma`` > 2.

    The largest of N degrees has N P(q > q_max) = 1. Below γ = 3 it sets ⟨q²⟩, while ⟨q⟩ stays
    finite. At γ = 3 the power 1 hides a factor 1/ln N.

    Examples:
        >>> scale_free_exponent()
        Piecewise(((2*gamma - 4)/(gamma - 1), gamma < 3), (1, True))
    """
    q = sp.Dummy(positive=True)

    def power(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        return sp.cancel(sp.powsimp(sp.expand(variable * sp.log(expression).diff(variable))))

    tail, second = (sp.integrate(q ** (k - gamma), q, conds="none") for k in (0, 2))
    largest = N ** (-1 / power(tail, q))
    size = degree_size().subs(q2, largest ** power(second, q))
    return sp.Piecewise((power(size, N), power(second, q) > 0), (power(degree_size(), N), True))
