"""A fit in words, as a table, and in LaTeX."""

import math
from collections.abc import Hashable, Iterator, Mapping

from scipy import special

from voter_theory.display import Printout, figures
from voter_theory.inference._estimate import NAMES, Estimate
from voter_theory.readers import Counts

_LOOSE = 2.3  # the factor that the time scale may span, one standard error each way
_SYMBOLS = {"time_scale": r"N_\mathrm{eff} \tau_0", "growth": r"\sigma / \tau_0"}


def heading(data: Counts, names: list[Hashable]) -> str:
    """What was fitted."""
    times = data.times[data.totals > 0]
    which = f"{len(names):,} series: " if names[1:] else f"{names[0]}: " * (names[0] is not None)
    return f"{which}{len(times):,} samples from {times.min():g} to {times.max():g}"


def notes(estimate: Estimate, level: float) -> Iterator[str]:
    """Where the counts bound a parameter on one side only, or on neither; and what to trust."""
    for name in (name for name in NAMES if name not in estimate.held):
        (low, high), words = estimate.interval(name, level), name.replace("_", " ")
        below, above = low > (0 if name == "time_scale" else -math.inf), high < math.inf
        if not (below or above):
            yield f"The counts do not bound the {words}."
        elif not (below and above):
            clear = "clear " * (estimate.values[name] < math.inf)
            cause = "No sample after the first holds both variants"
            cause = f"There is no {clear}sign of drift" if name == "time_scale" and below else cause
            side = "below: it is at least " if below else "above: it is at most "
            side += _rounded(low if below else high)
            yield f"{cause}, so the {words} is bounded only from {side}."
    low, high = estimate.interval("time_scale", level)
    if estimate.draws:
        yield f"The intervals are calibrated on {estimate.draws:,} replicates."
    elif not estimate.held and low > 0 and high > low * _LOOSE ** special.ndtri((1 + level) / 2):
        yield "The counts say little about drift, so intervals may be too narrow: calibrate them."


def printout(
    title: str, estimate: Estimate, level: float, results: Mapping[str, tuple[float, ...]]
) -> Printout:
    """The parameters with their intervals, and then other results, with any of theirs."""
    rows = [["", "estimate", f"{100 * level:g}% from", "to"]]
    for name in NAMES:
        ends = ["-"] * 2 if name in estimate.held else map(_rounded, estimate.interval(name, level))
        rows.append(
            [name + " (held)" * (name in estimate.held), _rounded(estimate.values[name]), *ends]
        )
    t = estimate.chain.samples.t
    digits = 3 + max(math.ceil(math.log10(abs(t).max() / (t.max() - t.min()))), 1)
    for name, values in results.items():
        style = {"consensus_time": f".{digits}g", "p_value": ".3g"}.get(name, ".3f")
        rows.append([name, *(figures(x, style) for x in values), "", ""][:4])
    return Printout([title], rows, list(notes(estimate, level)))


def _rounded(value: float) -> str:
    return figures(float(f"{value:.4g}"), ".6g")


def latex(title: str, estimate: Estimate, level: float, aic: float) -> str:
    """The model, and the estimates with their intervals."""
    from voter_theory.symbolic.typesetting import Statement, environment, number, quoted

    model = (
        r"\frac{\sigma}{\tau_0} \, \xi (1 - \xi) \, dt"
        r" + \sqrt{\frac{2 \xi (1 - \xi)}{N_\mathrm{eff} \tau_0}} \, dW"
    )
    statements = [Statement("", quoted(title), relation=""), Statement(r"d\xi", model)]
    for name, symbol in _SYMBOLS.items():
        low, high = (number(x, 4) for x in estimate.interval(name, level))
        within = rf"{100 * level:g}\% \text{{ interval }} [{low},\ {high}]"
        within = r"\text{held}" if name in estimate.held else within
        statements.append(Statement(symbol, rf"{number(estimate.values[name], 4)}, \quad {within}"))
    statements += [Statement(r"\ln L", value=round(estimate.top, 3))]
    statements += [Statement(r"\mathrm{AIC}", value=round(aic, 2))]
    return environment(statements, Statement("S"))
