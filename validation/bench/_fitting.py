"""``fit`` against selnetime, and its cost as the samples and the series grow in number."""

import functools
import time
from collections.abc import Iterator

import numpy as np

import voter_theory as vt
from validation.bench._measurement import Measurement, fastest

COUNT = 4  # of the measurements that ``run`` yields
_COPIES, _GROWTH, _SAMPLE, _WAIT = 1000, 0.01, 100, 5
_SIZES = 20  # in selnetime's fine grid: a fifth of its default, which still resolves N to 7%


def run(quick: bool) -> Iterator[Measurement]:
    """Each time is CPU time for the fit with both its intervals."""
    yield _against_selnetime(_counts(1, 50))
    for name, large, small, target in (
        ("1,000 series against one", (1000, 10), (1, 10), 1 / 100),
        ("4,000 series against 1,000", (4000, 10), (1000, 10), None),
        ("500 samples against 50", (1, 500), (1, 50), None),
    ):
        jobs = [functools.partial(_fit, _counts(*shape)) for shape in (large, small)]
        more, fewer = fastest(*jobs, repeats=1 if quick else 3, cpu=True)
        note = f"CPU time of a fit with its intervals; {more / fewer:.1f} times as long"
        yield Measurement(f"fit, {name}", more, fewer, "s", target, note)


def _counts(series: int, samples: int) -> np.ndarray:
    """From Wright and Fisher's model. A longer series changes more slowly, so that it lasts."""
    random, slow = np.random.default_rng(0), max(samples // 50, 1)
    x, counts = np.full(series, 0.3), np.empty((series, samples), int)
    for column in counts.T:
        column[:] = random.binomial(_SAMPLE, x)
        for _ in range(_WAIT):
            x = random.binomial(_COPIES * slow, x + _GROWTH / slow * x * (1 - x)) / (_COPIES * slow)
    return counts


def _fit(counts: np.ndarray, growth: float | None = None) -> list[tuple[float, ...]]:
    """N in gene copies and the homozygote's s, each with its interval, as selnetime gives them."""
    f = vt.fit(_WAIT * np.arange(counts.shape[1]), counts, _SAMPLE, growth=growth)
    units = {"time_scale": 0.5, "growth": 2}
    return [tuple(c * x for x in (getattr(f, k), *f.interval(k))) for k, c in units.items()]


def _against_selnetime(counts: np.ndarray) -> Measurement:
    name, [ours] = "fit against selnetime", fastest(lambda: _fit(counts), repeats=5, cpu=True)
    try:
        from selnetime.snt import GeneticTimeSeries, GTS_Analyser
    except ImportError:
        return Measurement(name, ours, None, "s", 20, "selnetime is missing: pip install selnetime")
    peer, times = GTS_Analyser(verbosity=0, N_grid_size=_SIZES), _WAIT * np.arange(counts.shape[1])
    for used in 2, len(times):  # the first round compiles
        data = GeneticTimeSeries(times[:used], counts[:, :used], np.full((1, used), _SAMPLE))
        start = time.process_time()
        found = peer.analyze(data)
        theirs = time.process_time() - start
    (N, s), (neutral, _) = _fit(counts), _fit(counts, 0)
    estimates = {
        "our N": N,
        "our N without selection": neutral,
        "its N, without selection": [found["Ne"][k] for k in ("bestN", "loN", "hiN")],
        "our s": s,
        "its s": [found["s"][k][0] for k in ("mle", "95_ci_left", "95_ci_right")],
    }
    note = f"CPU time, for {len(times)} samples with N = {_COPIES} and s = {2 * _GROWTH}"
    note += "".join("; {} {:.4g} ({:.4g} to {:.4g})".format(k, *x) for k, x in estimates.items())
    return Measurement(name, ours, theirs, "s", 20, note)
