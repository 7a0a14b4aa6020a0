"""The progress of any counted work, on standard error."""

import contextlib
import importlib.util
import math
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from voter_theory.errors import InputError

if TYPE_CHECKING:
    import rich.progress

_Item = TypeVar("_Item")

DELAY = 1.0  # seconds before a bar that nobody asked for, so that quick work shows none
PATIENCE = 30.0  # seconds before work with no terminal says that it is long


class Progress:
    """Call it with each count of finished units, and now and then with none while work goes on."""

    def __init__(self, show: bool | None, total: int, unit: str, done: int) -> None:
        self._show, self._total, self._unit = show, total, unit
        self._began, self._done_before, self._done = time.monotonic(), done, done
        self._silent = (show is not None and not show) or done == total
        self._bar: rich.progress.Progress | None = None
        self._next_drawing = 0.0

    def __call__(self, count: int = 0, under_way: float = 0.0, note: str = "") -> None:
        """Count finished units. ``under_way`` estimates how many the unfinished ones amount to."""
        self._done += count
        elapsed = time.monotonic() - self._began
        if self._silent or (elapsed < DELAY and not self._show):
            return
        if self._bar is None:
            self._bar = _new_bar(self._show, self._total)
        gained, left = self._done + under_way - self._done_before, self._total - self._done_before
        remaining = elapsed * (left / gained - 1) if gained > 0 else math.inf
        facts = [f"{self._done:,} of {self._total:,} {self._unit}", note]
        if 0 < remaining < math.inf and elapsed >= DELAY:
            facts.append(f"roughly {duration(remaining)} to go")
        text = ", ".join(filter(None, facts))
        self._bar.update(self._bar.task_ids[0], completed=self._done + under_way, description=text)
        if not self._bar.disable and elapsed >= self._next_drawing:
            self._bar.refresh()
            self._next_drawing = elapsed + 0.1
        elif self._bar.disable and min(elapsed, remaining) >= PATIENCE:
            print(f"Still working after {duration(elapsed)}: {text}.", file=sys.stderr, flush=True)
            self._silent = True

    def close(self) -> None:
        if self._bar is not None and not self._bar.disable:
            self._bar.stop()


@contextlib.contextmanager
def progress_bar(show: bool | None, total: int, unit: str, done: int = 0) -> Iterator[Progress]:
    """Follow some work. With None a terminal gets a bar, and elsewhere long work says so once."""
    if show not in (True, False, None):
        cause = f"progress must be True, False or None, not {show!r:.40}"
        raise InputError(cause, argument="progress")
    with contextlib.closing(Progress(show, total, unit, done)) as advance:
        advance()
        yield advance


def counted(items: Sequence[_Item], unit: str) -> Iterator[_Item]:
    """The items of a loop, with its progress shown if it is slow."""
    with progress_bar(None, len(items), unit) as advance:
        for item in items:
            yield item
            advance(1)


def duration(seconds: float) -> str:
    """A length of time, in words.

    >>> duration(45), duration(600), duration(1e6)
    ('45 s', '10 minutes', '12 days')
    """
    for name, size in ("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * size:
            return f"{float(f'{seconds / size:.2g}'):,g} {name}"
    return f"{seconds:.0f} s"


def _new_bar(show: bool | None, total: int) -> "rich.progress.Progress":
    """A bar that has started, or that is disabled because it could not move."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter and not importlib.util.find_spec("ipywidgets"):
        console = Console(stderr=True, force_jupyter=False)
    bar = progress.Progress(
        progress.BarColumn(20),
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        auto_refresh=False,  # its thread would disturb a benchmark
        transient=show is None,
        redirect_stdout=False,
        disable=not (show or console.is_terminal or console.is_jupyter),
    )
    bar.add_task("", total=total)
    bar.start()
    return bar
