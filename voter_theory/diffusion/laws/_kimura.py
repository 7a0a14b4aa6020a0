"""The distribution of the neutral consensus time given the winner, to relative accuracy.

The winner starts with share x = cos²(θ/2) against y = sin²(θ/2). Kimura's series says that
x·cdf is the chance that Brownian motion on the unit sphere is further than θ from its start.
The series cancels at small u. There Mehler's integral for P_n and Poisson summation turn it
into a sum over the images φ + 2πk, which is evaluated in one of three ways.
"""

import math

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from voter_theory.diffusion.laws._law import Tails
from voter_theory.numerics import Array, gauss_rule, namespace, piecewise, powers, tabulated

# From here on cdf > 0.04, and term 11 of the series is below e⁻⁵⁰; before, so is the fifth image.
_SWITCH = 0.4
_TERMS = 10
_IMAGES = (0, -1, 1, -2)
# e⁻¹⁰⁰⁰ is 0 in any precision: arguments are clipped there to keep derivatives finite.
_UNDERFLOW = 1000.0


def neutral_tails(u: Array, x: Array, y: Array) -> Tails:
    """The distribution at u > 0 given that the share x wins against y > 0."""
    xp = namespace(u, x, y)
    u = xp.clip(u, y / _UNDERFLOW, _UNDERFLOW)
    late = u >= _SWITCH
    near, rare = ~late & (y < 0.8 * u), ~late & (x < 1e-3 * u * u)
    cases = [
        (late, _series),
        (near, _inside),
        (rare, _rare_winner),
        (~(late | near | rare), _beyond),
    ]
    return Tails(*piecewise(cases, (u, x, y), (_SWITCH, 0.5, 0.5), outputs=3))


def _series(u: Array, x: Array, y: Array) -> Tails:
    """sf = y Σ (2n+1) · 2 P_n′(x − y) / (n(n+1)) · e^(−n(n+1)u), over n ≥ 1."""
    xp = namespace(u, x, y)
    n = np.arange(1.0, _TERMS + 1)
    terms = powers(y, _TERMS) @ _series_table() * xp.exp(-n * (n + 1) * u[..., None])
    sf = y * (terms @ (1 / (n * (n + 1))))
    return Tails(1 - sf, sf, y * u * xp.sum(terms, axis=-1))


@tabulated
def _series_table() -> np.ndarray:
    """(4n + 2) P_n′(1 − 2y), with the power of y along the rows and n along the columns."""
    table = np.zeros((_TERMS, _TERMS))
    for n in range(1, _TERMS + 1):
        table[:n, n - 1] = (4 * n + 2) * Legendre.basis(n).deriv()(Polynomial([1, -2])).coef
    return table


def _beyond(u: Array, x: Array, y: Array) -> Tails:
    """x·cdf = e^(u/4) / √(πu³) ∫ g(φ) √(sin²(φ/2) − y) dφ, from θ to π.

    Here g(φ) = Σ_k (−1)ᵏ (φ + 2πk) exp(−(φ + 2πk)² / 4u). The integrand is positive.
    """
    xp = namespace(u, x, y)
    u, root_x, root_y = u[..., None], xp.sqrt(x)[..., None], xp.sqrt(y)[..., None]
    theta, rest = 2 * xp.arctan2(root_y, root_x), 2 * xp.arctan2(root_x, root_y)
    # The Gaussian has fallen by e⁻⁴⁰ at the end; φ − θ ∝ w² removes the square root.
    length = xp.minimum(rest, 160 * u / (xp.sqrt(theta**2 + 160 * u) + theta))
    w, weights, k = gauss_rule(32).nodes, gauss_rule(32).weights, np.array(_IMAGES)
    half = length * w**2 / 2
    sine = xp.sin(xp.where(theta < rest, theta + half, rest - half))
    scale = xp.sqrt(u)
    measure = 2 * w * weights * (length / scale) * xp.sqrt(xp.sin(half) / scale * sine / scale)
    image = ((theta + 2 * half)[..., None] + 2 * np.pi * k) / scale[..., None]
    image = xp.clip(image, -_UNDERFLOW, _UNDERFLOW)
    terms = measure[..., None] * (-1.0) ** k * image * xp.exp((u[..., None] - image**2) / 4)
    norm = math.sqrt(math.pi) * x
    cdf = xp.sum(terms, axis=(-2, -1)) / norm
    slope = xp.sum(terms * (u[..., None] + image**2 - 6), axis=(-2, -1)) / (4 * norm)
    return Tails(cdf, 1 - cdf, slope)


def _inside(u: Array, x: Array, y: Array) -> Tails:
    """x·sf + y = 2 e^(u/4) / √(πu) ∫ ζ e^(−ζ²) [s − √(s² − y)] dζ, s = sin(ζ√u), for y < u.

    This is the complement of ``_beyond`` with the images unfolded, moved to the line Im ζ = 2.
    That clears the branch cuts, so the trapezoid rule with step 0.3 errs by e^(−4π/0.3).
    """
    xp = namespace(u, x, y)
    zeta = 0.3 * (np.arange(22) + 0.5) + 2j
    root = xp.sqrt(u)[..., None]
    sine, ratio = xp.sin(zeta * root) / root, y / u
    terms = zeta * np.exp(-(zeta**2)) / (sine * (1 + xp.sqrt(1 - ratio[..., None] / sine**2)))
    factor = 4 * 0.3 / math.sqrt(math.pi) * xp.exp(u / 4) * ratio / x
    sf = factor * xp.sum(terms.real, axis=-1) - y / x
    slope = factor * xp.sum((terms * (1.5 - zeta**2 - u[..., None] / 4)).real, axis=-1)
    return Tails(1 - sf, sf, slope)


def _rare_winner(u: Array, x: Array, _: Array) -> Tails:
    """cdf = Σ_j F_j xʲ for x ≪ u², where θ is not a smooth function of x.

    F_0 = (π/u)^(3/2) Σ_(m = 1, 3) ±m exp(u/4 − m²π²/4u), and the backward equation gives the rest.
    """
    xp = namespace(u, x)
    w = 1 / u[..., None]
    images = xp.exp(1 / (4 * w) - np.array([1, 9]) * np.pi**2 / 4 * w) * (np.pi * w) ** 1.5
    terms = xp.tensordot(powers(u, 9), _rare_table(), axes=1)
    factors = powers(x / u**2, 4)[..., :, None, None] * images[..., None, None, :]
    cdf, slope = xp.moveaxis(xp.sum(terms * factors, axis=(-3, -1)), -1, 0)
    return Tails(cdf, 1 - cdf, slope / u)


@tabulated
def _rare_table() -> np.ndarray:
    """(j+1)(j+2) F_(j+1) = F_j′ + j(j+1) F_j, as polynomials in u that multiply each image.

    The axes are the power of u, j, (u^2j F_j or u^(2j+2) F_j′), and the image.
    """
    table = np.zeros((9, 4, 2, 2))
    u = Polynomial([0, 1])
    for image, m in enumerate((1, -3)):
        term = Polynomial([m])
        for j in range(4):
            growth = Polynomial([(m * np.pi) ** 2 / 4, -1.5 - 2 * j, 0.25])
            derivative = growth * term + u**2 * term.deriv()
            table[: 2 * j + 1, j, 0, image] = term.coef
            table[: 2 * j + 3, j, 1, image] = derivative.coef
            term = (derivative + j * (j + 1) * u**2 * term) / ((j + 1) * (j + 2))
    return table
