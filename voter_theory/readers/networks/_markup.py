"""What GML, GraphML and GEXF share: nodes and edges that carry attributes."""

import contextlib
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from voter_theory.errors import InputError, Mention
from voter_theory.readers.files import Source
from voter_theory.readers.networks._links import (
    Attributes,
    Links,
    Options,
    check_weights,
    distinct,
    labels,
)

MAX_MEGABYTES = 32  # the parsers need up to 40 times the size of the file


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    directed: bool
    attributes: Attributes


@contextlib.contextmanager
def parsing(source: Source, kind: str) -> Iterator[None]:
    """Check the size first, and turn whatever a parser raises into a message."""
    if len(source.text) > MAX_MEGABYTES * 10**6:
        raise InputError(
            f"the file is over the {MAX_MEGABYTES} MB limit for {kind}", "use an edge list"
        )
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NetworkX lets KeyError, RecursionError and others through
        raise InputError(f"this is not valid {kind}: {error!s:.200}") from None


def attributed_links(
    nodes: Mapping[Hashable, Attributes], edges: Sequence[Edge], options: Options, by_label: bool
) -> Links:
    """Nodes are named by their ids, or if all have distinct ones then ``by_label``."""
    given = [data.get("label") for data in nodes.values()]
    names: Sequence[Hashable] = list(nodes)
    if not by_label:
        names = distinct([str(node) for node in nodes])
    elif all(isinstance(name, str | int) for name in given):
        named = labels([str(name) for name in given])
        names = named if len(set(named)) == len(named) else names
    index = {node: k for k, node in enumerate(nodes)}
    ends = np.array([(index[edge.source], index[edge.target]) for edge in edges], int)
    others = [edge.attributes for edge in edges]
    keys = {key for data in others for key in data}
    name = next((key for key in ("weight", "value", "Weight", "WEIGHT") if key in keys), None)
    weights = _weights([data.pop(name, None) for data in others], name, options) if name else None
    arcs = np.array([edge.directed for edge in edges], bool)
    named_nodes = dict(zip(names, nodes.values(), strict=True))
    return Links(named_nodes, ends.reshape(-1, 2), arcs, weights, (name or "weight",), others)


def _weights(given: list[object], name: str, options: Options) -> np.ndarray:
    values = np.full(len(given), np.nan)
    for k, value in enumerate(given):
        try:
            values[k] = np.nan if value is None else float(str(value * 1))  # type: ignore[operator]
        except (TypeError, ValueError, OverflowError):
            if options.weights:
                raise InputError(
                    f"an edge's {name} is not a number",
                    "correct it, or pass {}",
                    Mention("weights", False),
                ) from None
    if options.weights:
        check_weights(np.where([value is None for value in given], 1.0, values))
    return values
