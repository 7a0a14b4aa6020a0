"""The progress of any counted work, on standard error."""

import contextlib
import importlib.util
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(
    show: bool | None, total: int, unit: str, done: int = 0
) -> Iterator[Callable[[int], None]]:
    """Give the function that counts finished units. With None, show a bar where one can move."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter and not importlib.util.find_spec("ipywidgets"):
        console = Console(stderr=True, force_jupyter=False)
    if done == total or not (console.is_terminal or console.is_jupyter if show is None else show):
        yield lambda count: None
        return
    with progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,} of {task.total:,} " + unit),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        transient=show is None,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda count: bar.advance(task, count)
