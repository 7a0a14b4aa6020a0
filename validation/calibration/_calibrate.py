"""Sample the heads of ageing agents, fit the counts, and see how often the fit is right."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import voter_theory as vt
from validation.jobs import simulate
from voter_theory.arguments import ModelArguments
from voter_theory.display import Printout, progress_bar
from voter_theory.numerics import invalid, whole

_RATE, _LIFE = "0.2 + 1.8 * exp(-5 * s)", 20  # the newborn update ten times as often as the old
_SELECTION, _SIZE = 0.03, 0.05
_NAMES = "time_scale", "growth"
_AGEING: ModelArguments = {"N": 1000, "x0": 0.3}
_MORTAL: ModelArguments = _AGEING | {"survival": "1 - s^3", "influence": "0.2 + 1.6 * s"}


class Design(NamedTuple):
    """The agents, when they are sampled, the samples' sizes, and how many series a fit has."""

    agents: ModelArguments
    times: Sequence[int]
    totals: Sequence[int]
    together: int = 1

    def truth(self, selection: float) -> tuple[float, float]:
        """The time scale and the growth that the theory gives these agents."""
        p = vt.predict(_RATE, _LIFE, **self.agents)
        return float(p.time_scale), float(selection * p.N_eff / p.time_scale)


DESIGNS = {
    "long": Design(_AGEING, range(0, 450, 15), [1000]),
    "together": Design(_MORTAL, [0, 15, 50, 90, 115, 170], [60, 200, 120] * 2, together=10),
    "medium": Design(_AGEING, range(0, 400, 20), [100]),
    "short": Design(_AGEING, range(0, 360, 60), [50]),
}


def fitted(design: Design, selection: float, count: int, seed: int) -> Iterator[vt.Fit]:
    """Fits of independent populations. Nothing of the diffusion goes into their counts."""
    arguments = design.agents | {"selection": selection or None}
    runs = simulate(
        _RATE,
        _LIFE,
        runs=count * design.together,
        seed=seed,
        trajectories=design.times,
        max_time=design.times[-1] + 1,
        progress=False,
        **arguments,
    )
    counts = np.random.default_rng(seed).binomial(design.totals, np.asarray(runs.x))
    for rows in counts.reshape(count, design.together, -1):
        yield vt.fit(design.times, rows, design.totals)


def calibrate(
    fits: int,
    replicates: int,
    seed: int,
    only: Sequence[str] | None,
    calibrated: bool,
    progress: bool | None,
) -> list[dict[str, object]]:
    """For each design, without selection and with it: the shares of fits that cover or reject."""
    fits, seed = whole(fits, "fits", 1, 1e6), whole(seed, "seed", 0, 2**32)
    replicates = whole(replicates, "replicates", 19, 1e6)
    for name in set(only or ()) - set(DESIGNS):
        raise invalid("only", f"must be among {', '.join(DESIGNS)}, not {name!r:.40}")
    cases = enumerate((name, sigma) for name in DESIGNS for sigma in (0.0, _SELECTION))
    chosen, records = [x for x in cases if x[1][0] in (only or DESIGNS)], []
    with progress_bar(progress, len(chosen) * fits, "fits") as advance:
        for number, (name, sigma) in chosen:
            own, found = (seed * 100 + number) * 2**20, []
            truth = np.array(DESIGNS[name].truth(sigma))
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", vt.AccuracyWarning)
                for k, f in enumerate(fitted(DESIGNS[name], sigma, fits, own), 1):
                    judged = (
                        f.calibrated(own + k, replicates=replicates, progress=False)
                        if calibrated
                        else f
                    )
                    low, high = np.transpose([judged.interval(x) for x in _NAMES])
                    covers = (low <= truth) & (truth <= high)
                    p = f.p_value(own + k, replicates=replicates, progress=False)
                    found.append([*covers, p <= _SIZE, bool(caught)])
                    caught.clear()
                    advance(1)
            keys = *(f"covers_{x}" for x in _NAMES), "rejects_drift", "warned"
            shares = dict(zip(keys, np.mean(found, 0).tolist(), strict=True))
            records.append({"design": name, "selection": sigma, "fits": fits} | shares)
    return records


def printout(records: Sequence[dict[str, object]]) -> Printout:
    """The shares in per cent."""
    rows = [[f"{x:.1%}" if k > 2 else str(x) for k, x in enumerate(r.values())] for r in records]
    noise = (_SIZE * (1 - _SIZE) / int(rows[0][2])) ** 0.5
    note = (
        "The intervals should cover 95%, and without selection the test should reject 5%. "
        f"Chance alone moves these by about {noise:.1%}."
    )
    return Printout([], [list(records[0]), *rows], [note])
