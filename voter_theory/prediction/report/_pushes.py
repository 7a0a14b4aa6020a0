"""The end of a report on mutation, noise or zealots: the stationary law, or the time to a win."""

import numpy as np
import sympy as sp

from voter_theory.prediction._course import correlation_time, course_at
from voter_theory.prediction._solution import Solution
from voter_theory.prediction.report._model import Statements
from voter_theory.symbolic.derivation import stationary_density, stationary_moment
from voter_theory.symbolic.typesetting import Statement, lines, listed, remark

_MOST_OPINIONS = 6
_LETTERS = {"noise": "a", "mutation": r"\varepsilon", "zealots": "Z"}


def pushes(p: Solution, size: str) -> Statements:
    """``size`` is the symbol that multiplies τ0 in the unit of time."""
    model, scale = p.reduction.model, rf"{size} \tau_{{0}}"
    assert p.pushes is not None
    if model is not p.model:
        yield remark("agents of rate zero are zealots, and $N$ counts the others from here on")
        yield Statement("N", value=model.N)
    for kind, values in model.pushes.items():
        yield Statement(f"{_LETTERS[kind]}_{{k}}", listed(np.asarray(values)))
    yield from _strengths(p, size)
    for k in range(min(model.opinion_count, _MOST_OPINIONS)):
        yield Statement(rf"\theta_{{{k}}}", value=p.pushes[..., k])
    if model.opinion_count > 2:
        yield remark(
            r"$\xi$ is opinion 1's share, and from here on $\theta_{0}$ sums all the others'"
        )
    selected = bool(np.any(p.reduction.strength))
    drift = r"\alpha \xi (1 - \xi) + " * selected + r"\theta_{1} (1 - \xi) - \theta_{0} \xi"
    generator = rf"\xi (1 - \xi) \, \partial_{{\xi}}^{{2}} + [{drift}] \, \partial_{{\xi}}"
    yield remark(rf"$\xi$ diffuses in the time $t / {scale}$, with the generator")
    yield Statement("L", generator)
    if p.endless:
        yield from _stationary(p, size, selected)
        return
    yield remark(
        f"opinion {np.argmax(p.pushes.reshape(-1, model.opinion_count)[0])} wins, at a time $t$"
    )
    yield Statement("T", r"\langle t \rangle", p.time.moment(1))
    yield Statement(r"\Delta t", r"\sqrt{\langle t^{2} \rangle - T^{2}}", p.time.std())


def _strengths(p: Solution, size: str) -> Statements:
    """θ_k, with the terms that this model has."""
    given, copies = p.reduction.model.pushes, p.reduction.weighting.copies
    chances = [r"\varepsilon_{k}"] * ("mutation" in given)
    if "zealots" in given and p.reduction.corrected:
        kept = r"(1 - \textstyle\sum_{j} \varepsilon_{j}) \, " * ("mutation" in given)
        chances.append(kept + r"Z_{k} / (N - 1 + \textstyle\sum_{j} Z_{j})")
    elif "zealots" in given:
        chances.append("Z_{k} / N")
    if chances and not np.allclose(copies, 1, rtol=1e-9, atol=0):
        yield Statement("m", r"\tau_{0} \overline{\langle r w \rangle}", copies)
        chances = [rf"m \, {chance}" for chance in chances]
    terms = [r"\tau_{0} a_{k}"] * ("noise" in given) + chances
    total = terms[0] if len(terms) == 1 else f"[{' + '.join(terms)}]"
    yield Statement(r"\theta_{k}", rf"{size} \, {total}")


def _stationary(p: Solution, size: str, selected: bool) -> Statements:
    theta, alpha = sp.symbols("theta0 theta1", positive=True), sp.Symbol("alpha") * int(selected)
    law, share = course_at(p, np.array(np.inf)), np.s_[..., 1] if p.model.many else np.s_[()]
    yield remark("no consensus lasts, and in the long run")
    if np.all(p.pushes[..., 1] > 0):  # type: ignore[index]
        yield Statement(r"p(\xi)", lines(stationary_density(theta, alpha=alpha)))
        first, second = (stationary_moment(n, theta, alpha=alpha) for n in (1, 2))
        yield Statement(r"\langle \xi \rangle", lines(first), law.mean[share])
        variance = () if selected else lines(sp.factor(second - first**2))
        yield Statement(r"\operatorname{Var} \xi", variance, law.variance[share])
    plain = rf"{size} \tau_{{0}} / " + (
        r"\lambda_{1}(-L)" if selected else r"(\theta_{0} + \theta_{1})"
    )
    yield Statement("t_{c}", plain, correlation_time(p))
    if not selected and p.reduction.weighting.pace is None:
        way = r"\langle \xi \rangle + (\xi_{0} - \langle \xi \rangle) \, e^{-t / t_{c}}"
        yield Statement(r"\langle \xi(t) \rangle", way)
