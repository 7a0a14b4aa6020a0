"""Network files become NetworkX graphs."""

import contextlib
import gc
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from voter_theory.errors import InputError, InputWarning, Mention, warn
from voter_theory.readers.files import FileLike, Limits, opened
from voter_theory.readers.networks._components import trimmed
from voter_theory.readers.networks._detect import FORMATS, detect
from voter_theory.readers.networks._links import (
    MAX_LINKS,
    MAX_NODES,
    Options,
    to_graph,
    without_zeros,
)

if TYPE_CHECKING:
    import networkx as nx

MAX_MEGABYTES = 256
MAX_LINES = 2 * MAX_LINKS + MAX_NODES


def read_network(
    path: FileLike,
    largest_component: bool = False,
    directed: bool | None = None,
    *,
    header: bool | None = None,
    columns: Sequence[str | int] | None = None,
    weights: bool = True,
    decimal: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    sheet: str | int | None = None,
    relation: str | int | None = None,
) -> "nx.Graph":
    """A NetworkX graph from a network file.

    It may be an edge list, a list of timed contacts, an adjacency matrix or list, or a GML,
    GraphML, GEXF, Pajek, UCINET DL, SIF or Matrix Market file. The format is told from the content.
    Every node, self-loop and repeated edge is kept, but a zero weight is no link. The result is a
    multigraph only if some edge repeats.

    Args:
        path: A text file, which may be compressed or zipped; a workbook; or a pandas data frame.
        largest_component: Keep only the largest (strongly) connected component.
        directed: Whether a link u → v is one-way, so that v copies u. By default, as the file
            says. An edge list that does not say is undirected if it gives each pair one way
            round, or all both ways; otherwise it is directed, with a warning.
        header: Whether a list or a matrix has a header. Needed only if that is ambiguous.
        columns: An edge list's source, target and, optionally, weight columns, by heading or
            by number from 0.
        weights: False leaves the weights out, and so does not check them.
        decimal: ``"."`` or ``","``. Needed only if a weight such as 1,234 can be read both ways.
        encoding: Such as ``"cp1251"``, for names in a legacy code page.
        format: "edgelist", "matrix", "adjlist", "sif", "gml", "graphml", "gexf", "pajek", "dl"
            or "mtx". Needed only where the content cannot tell.
        sheet: A workbook's sheet, by name or by number from 0, or the name of a file in a zip.
            Needed only if there are several.
        relation: One of several relations or networks in a Pajek or DL file, or one kind of
            interaction in SIF, by name or by number from 1.

    Raises:
        ValueError: If the file is faulty, ambiguous or too large. The message names the line.
    """
    for name, option in ("directed", directed), ("header", header):
        if option not in (None, True, False):
            raise InputError(f"{name} must be True, False or None, not {option!r:.40}")
    if format not in (None, *FORMATS):
        raise InputError(
            f"format must be one of {', '.join(FORMATS)}, not {format!r:.40}", argument="format"
        )
    limits = Limits(MAX_MEGABYTES, MAX_LINES)
    with opened(path, limits, sheet, decimal, encoding) as source, _collector_paused():
        options = Options(source.headed if header is None else header, columns, weights, relation)
        format = format or detect(source, options)
        title, read, _ = FORMATS[format]
        if columns is not None and format != "edgelist":
            raise InputError(f"columns applies to edge lists only, and this is {title}")
        if relation is not None and format not in ("pajek", "dl", "sif"):
            raise InputError(f"relation applies to Pajek, DL and SIF only, and this is {title}")
        links = without_zeros(read(source, options), weights)
        graph = to_graph(links, None if directed is None else bool(directed))
    _warn_of_names(graph, source.guessed)
    counts = f"{'' if graph.is_directed() else 'un'}directed, {_counts(graph)}"
    if largest_component:
        counts += f", and in the largest component {_counts(trimmed(graph, None))}"
    source.tell("timed contacts" if links.timed else title, *links.facts, counts)
    return graph


def _counts(graph: "nx.Graph") -> str:
    links = "arc" if graph.is_directed() else "edge"
    counts = {"node": len(graph), links: graph.number_of_edges()}
    return " and ".join(f"{n:,} {word}{'s' * (n != 1)}" for word, n in counts.items())


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Python would otherwise search a growing graph for garbage over and over."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _warn_of_names(graph: "nx.Graph", guessed: bool) -> None:
    """Names are kept as they stand, but some deserve a second look."""
    names = [node for node in graph if isinstance(node, str)]
    if guessed and (odd := next((name for name in names if not name.isascii()), None)):
        warn(
            InputWarning(
                f"the file is not UTF-8 and is read as Windows-1252, "
                f"which gives the name {odd!r:.40}",
                "pass {} if that is right, or else the file's own encoding",
                Mention("encoding", "cp1252"),
            )
        )
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name and len(name) > 1:
            warn(
                InputWarning(
                    f"{twin!r:.40} and {name!r:.40} are read as two nodes",
                    "if they are one, spell them alike",
                )
            )
            return
