"""The mean time under selection, in exponential integrals."""

import sympy as sp

from voter_theory.errors import InputError
from voter_theory.symbolic._symbols import N, sigma, tau0, xi0
from voter_theory.symbolic.derivation._moments import exit_probability

_drift = N * sigma


def selected_time(given: int | None) -> sp.Expr:
    """Solve ξ(1−ξ)(f″ + αf′) = −g, f(0) = f(1) = 0, with α = Nσ, by its Green's function.

    αf(ξ) = P₀(ξ) ∫₀^ξ (e^(αz) − 1) h dz + P₁(ξ) ∫_ξ¹ (1 − e^(−α(1−z))) h dz, h = g/(z(1−z)).
    The source g is 1, or the chance P of the given winner, which then divides f.
    """
    growth, whole = sp.symbols("growth whole", cls=sp.Dummy)  # e^(αz) and e^α
    sources = {None: sp.S.One, 0: whole / growth - 1, 1: 1 - 1 / growth}
    if given not in sources:
        raise InputError(f"given must be None, 0 or 1, not {given!r}", argument="given")
    source = sources[given]

    def integral(kernel: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        terms = (term.as_coeff_exponent(growth) for term in sp.expand(kernel * source).args)
        return sp.Add(*(c * (_primitive(k, upper) - _primitive(k, lower)) for c, k in terms))

    wins = exit_probability(selection=True)
    loses = wins.subs({xi0: 1 - xi0, sigma: -sigma}, simultaneous=True)
    f = loses * integral(growth - 1, sp.S.Zero, xi0) + wins * integral(
        1 - growth / whole, xi0, sp.S.One
    )
    return (tau0 / sigma * f / source).subs({growth: sp.exp(_drift * xi0), whole: sp.exp(_drift)})


def _primitive(k: int, z: sp.Expr) -> sp.Expr:
    """∫ e^(kαz) dz/(z(1−z)), less the ln 0 at either end, which cancels between the terms."""

    def ei(rate: sp.Expr, x: sp.Expr) -> sp.Expr:
        if x == 0:
            return sp.EulerGamma + sp.log(abs(rate)) if k else sp.S.Zero
        return sp.Ei(rate * x) if k else sp.log(x)

    return ei(k * _drift, z) - sp.exp(k * _drift) * ei(-k * _drift, 1 - z)
