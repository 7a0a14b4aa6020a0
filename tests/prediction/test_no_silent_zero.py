"""A derivative is right, or else there is a warning or an error."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import voter_theory as vt

pytestmark = pytest.mark.usefixtures("x64")

LEVELS = np.array([2.0, 0.5])


def jump(s, a):
    return jnp.where(s < a, 2.0, 0.5)


@jax.jit
def in_while_loop(s, a):
    return lax.while_loop(lambda c: c[0] < 1, lambda c: (c[0] + 1, jump(s, a)), (0, 0 * s))[1]


# Each is 2 before a, and 0.5 after it.
JUMPS = {
    "checkpoint": jax.checkpoint(jump),
    "fori_loop": lambda s, a: lax.fori_loop(0, 2, lambda _, r: r + jump(s, a) / 2, 0 * s),
    "argmin": lambda s, a: jnp.take(LEVELS, jnp.argmin(jnp.stack([s, a]))),
    "copysign": lambda s, a: 1.25 - jnp.copysign(0.75, s - a),
    "signbit": lambda s, a: 0.5 + 1.5 * jnp.signbit(s - a),
    "scan": lambda s, a: lax.scan(
        lambda r, k: (r, k * jump(s, a)), s, np.array([0.25, 0.75]), reverse=True
    )[1].sum(),
    "cond": lambda s, a: lax.cond(s < a, lambda: 2.0, lambda: 0.5),
    "inside cond": lambda s, a: lax.cond(a > 0, jump, lambda s, a: jnp.sqrt(-a) + s, s, a),
    "nearest": lambda s, a: jnp.take(
        jnp.array([2, 2, 0.5]), jnp.argmax(-((s - jnp.stack([-0.1, a - 0.1, a + 0.1])) ** 2))
    ),
    "argsort": lambda s, a: jnp.take(LEVELS, jnp.argsort(jnp.stack([s, a]))[0]),
    "top_k": lambda s, a: jnp.take(LEVELS, lax.top_k(jnp.stack([a, s]), 1)[1][0]),
    "arctan2": lambda s, a: 1.25 + 0.75 * (jnp.arctan2(a - s, -1.0) + jnp.arctan(a - s)) / np.pi,
    "cube": lambda s, a: jnp.where((s - a) ** 3 >= 0, 0.5, 2.0),
}
QUICK = ("checkpoint", "fori_loop", "argmin")


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in JUMPS],
)
def test_a_jump_is_followed_however_it_is_made(name):
    slope = jax.grad(lambda a: vt.predict(lambda s: JUMPS[name](s, a), 32).T)(0.3)
    assert slope == pytest.approx(-519.855, abs=1e-3)


@pytest.mark.slow
def test_such_a_jump_is_followed_under_jit_and_by_name():
    function = JUMPS["fori_loop"]
    slope = jax.jit(jax.grad(lambda a: vt.predict(lambda s: function(s, a), 32).T))(0.3)
    named = vt.predict(vt.rate(function, a=0.3), 32).gradient("T", wrt="a")["a"]
    assert [slope, named] == pytest.approx([-519.855] * 2, abs=1e-3)


def test_a_jump_that_no_switch_explains_warns():
    with pytest.warns(vt.AccuracyWarning, match="jumps at s = 0.3,"):
        vt.predict(vt.rate(in_while_loop, a=0.3), 32).gradient("tau0", wrt="a")
    with pytest.warns(vt.AccuracyWarning, match="while loop"):
        jax.make_jaxpr(lambda a: vt.predict(lambda s: in_while_loop(s, a), 32).tau0)(0.3)


@pytest.mark.parametrize(
    ("predict", "message"),
    [
        (lambda a: vt.predict(lambda s: 2.0 if s < a else 0.5, 32), "jax.numpy throughout"),
        (lambda a: vt.predict(1.0, x0=lambda s: np.where(a > s, 1, 0)), "jax.numpy throughout"),
        (lambda a: vt.predict(vt.table([0, a, 1], [3, 1, 2])), "fixed numbers"),
        (lambda a: vt.predict(1.0, N=1000 * a), "cannot trace"),
        (lambda a: vt.predict(1.0, network=a * np.ones(50)), "cannot be traced"),
    ],
)
def test_what_cannot_be_differentiated_is_refused(predict, message):
    with pytest.raises(ValueError, match=message):
        jax.grad(lambda a: predict(a).T)(0.25)


@pytest.mark.parametrize("share", [0.3, 0.0, 1.0])
def test_a_groups_share_is_taken_from_the_other(share):
    """T = N ln 2 (1 + f)."""
    p = vt.predict([vt.Group(0.5, share=share), vt.Group(1, share=1 - share)])
    found = p.gradient("T", wrt=["groups[0].share", "groups[1].share"])
    assert list(found.values()) == pytest.approx([346.57359, -346.57359])


def test_an_opinions_share_is_taken_from_the_others_in_proportion():
    shares, h = np.array([0.5, 0.3, 0.2]), 1e-6

    def T(k, step):
        moved = shares * (1 - step / (1 - shares[k]))
        moved[k] = shares[k] + step
        return vt.predict(1.0, shares=moved).T

    expected = [(T(k, h) - T(k, -h)) / (2 * h) for k in range(3)]
    assert vt.predict(1.0, shares=shares).gradient("T")["shares"] == pytest.approx(expected)
