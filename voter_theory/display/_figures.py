"""Matplotlib's axes and figure files. Matplotlib is slow to import, so that waits until needed."""

import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from voter_theory.display._files import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawing: TypeAlias = Callable[["Axes"], object]


def given_or_new(ax: "Axes | None") -> "Axes":
    """The axes to draw on: these, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def save_panels(drawings: Sequence[Drawing], path: str | os.PathLike[str], rows: int = 1) -> None:
    """Draw panels side by side, in one row or more, and save the figure."""
    from matplotlib.figure import Figure

    columns = -(-len(drawings) // rows)
    figure = Figure(figsize=(1 + 4.2 * columns, 3.8 * rows), layout="constrained")
    for place, draw in enumerate(drawings, 1):
        draw(figure.add_subplot(rows, columns, place))
    save_figure(figure, path)


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Save a figure in the format that the file's extension names, or else as PNG."""
    image = io.BytesIO()
    figure.savefig(image, format=Path(path).suffix[1:].lower() or "png", dpi=150)
    write_file(path, image.getvalue())
