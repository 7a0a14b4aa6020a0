"""UCINET's DL files: full and half matrices, edge lists and node lists, of one or two modes."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator

from voter_theory.errors import InputError
from voter_theory.readers.files import Row, Source, spaced_rows
from voter_theory.readers.networks._collected import Collected, chosen_relation, whole
from voter_theory.readers.networks._links import Links, Options, check_size, undirected_if_mirrored

_MAX_MATRICES = 1000
_LAYOUTS = {
    "fullmatrix": "full(matrix)?|fm",
    "upperhalf": "upper(half)?|uh",
    "lowerhalf": "lower(half)?|lh",
    "edgelist": "(edgelist|el)[12]?",
    "nodelist": "(nodelist|nl)[12]?",
}
_KIND = r"\b(?:(row|col|level|matrix)\w*\s+)?labels"
_LABELS = re.compile(rf"{_KIND}\s*(?::|(embedded):?)", re.IGNORECASE)
# Settings may follow the labels.
_SETTING = re.compile(r"\b(n[rcm]?|format|diagonal)\s*=\s*(\w+)", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class _Declared:
    """What stands above ``data:``. ``labels`` and ``embedded`` are by "row", "col" and "level"."""

    layout: str
    rows: int
    columns: int
    matrices: int
    two_mode: bool
    diagonal: bool
    labels: dict[str, list[str]]
    embedded: set[str]


def read_dl(source: Source, options: Options) -> Links:
    """Links are arcs from row to column, unless they are symmetric or join two kinds of node."""
    if not (data := re.search(r"\bdata\s*:", source.text, re.IGNORECASE)):
        raise InputError("a DL file needs a line 'data:' above its links")
    above = source.text[: data.start()]
    dl = _declared(above)
    names = dl.labels.get("level") or [str(k + 1) for k in range(dl.matrices)]
    wanted = chosen_relation(names, options.relation)
    rows = spaced_rows("\n" * above.count("\n") + source.text[data.end() :].replace(",", " "))
    found = Collected(options, dl.rows + dl.columns * dl.two_mode)
    first = _Side(dl.rows, 0, dl.labels.get("row") or dl.labels.get("col"), "row" in dl.embedded)
    second = first
    if dl.two_mode:
        second = _Side(dl.columns, dl.rows, dl.labels.get("col"), "col" in dl.embedded)
    if dl.layout == "edgelist":
        text = source.text
        check_size(links=text.count("\n", data.end()) - text.count("\n\n") - dl.matrices - 1)
    if dl.layout.endswith("list"):
        _add_lists(found, _part(rows, wanted), dl.layout, first, second)
    else:
        _add_matrix(found, rows, dl, wanted, first, second)
    arcs = not dl.two_mode and not dl.layout.endswith("half")
    names = first.names() + (second.names() if dl.two_mode else [])
    facts = ("two kinds of node",) * dl.two_mode
    links = dataclasses.replace(found.links(names), directed=arcs, facts=facts)
    return undirected_if_mirrored(links)


def _declared(text: str) -> _Declared:
    settings = {name.lower(): value.lower() for name, value in _SETTING.findall(text)}
    # The equals sign is optional above the labels.
    top = _LABELS.split(text)[0].lower()
    settings = dict(re.findall(r"\b(n[rcm]?|format|diagonal)[\s,]+(\w+)", top)) | settings
    labels: dict[str, list[str]] = {}
    embedded: set[str] = set()
    _, *parts = _LABELS.split(_SETTING.sub("", text))
    for kind, is_embedded, listed in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        kinds = [kind.lower().replace("matrix", "level")] if kind else ["row", "col"]
        if is_embedded:
            embedded.update(kinds)
        else:
            labels |= dict.fromkeys(kinds, _words(listed))
    if not {"n", "nr"} & settings.keys():
        raise InputError("a DL file needs its number of nodes, as in 'n=5'")
    rows, columns = (whole(settings.get(x, settings.get("n", "")), 1) for x in ("nr", "nc"))
    check_size(nodes=max(rows, columns))
    form = settings.get("format", "fullmatrix")
    layout = next((x for x, spelling in _LAYOUTS.items() if re.fullmatch(spelling, form)), None)
    if layout is None:
        raise InputError(
            f"the DL format {form!r:.40} is not supported", f"use one of {', '.join(_LAYOUTS)}"
        )
    apart = "row" in labels and "col" in labels and labels["row"] != labels["col"]
    if apart and set(labels["row"]) == set(labels["col"]):
        raise InputError("the rows and the columns have their labels in different orders")
    unlabelled = "n" not in settings and not (embedded or {"row", "col"} <= labels.keys())
    two_mode = rows != columns or apart or unlabelled or form.endswith("2")
    matrices, diagonal = whole(settings.get("nm", "1"), 1), settings.get("diagonal") != "absent"
    if matrices > _MAX_MATRICES:
        raise InputError(f"the file is over the limit of {_MAX_MATRICES:,} matrices")
    return _Declared(layout, rows, columns, matrices, two_mode, diagonal, labels, embedded)


def _words(text: str) -> list[str]:
    return [a or b for a, b in re.findall(r'"([^"\n]*)"|([^\s,]+)', text)]


class _Side:
    """The nodes of one mode, which the data give by number or, if ``embedded``, by label."""

    def __init__(self, count: int, offset: int, labels: list[str] | None, embedded: bool) -> None:
        if labels and len(labels) != count:
            raise InputError(f"there are {len(labels):,} labels for {count:,} nodes")
        self.count, self.offset, self.embedded = count, offset, embedded
        self.labels = list(labels or ())
        self.index = {label: k for k, label in enumerate(self.labels)}

    def node(self, word: str, line: int) -> int:
        if word not in self.index and self.embedded:
            self.index[word] = len(self.labels)
            self.labels.append(word)
        by_label = self.embedded or (word in self.index and not word.isdecimal())
        number = self.index[word] if by_label else whole(word, line) - 1
        if not 0 <= number < self.count:
            raise InputError(f"line {line}: there is no node {word!r:.40} among {self.count:,}")
        return self.offset + number

    def names(self) -> list[str]:
        """Nodes that are never named take the numbers that no label has."""
        spare = (str(k) for k in itertools.count(self.offset + 1) if str(k) not in self.index)
        return [*self.labels, *itertools.islice(spare, self.count - len(self.labels))]


def _part(rows: Iterable[Row], wanted: int) -> Iterator[Row]:
    """The rows of one relation. A line "!" ends each."""
    for row in rows:
        if row.cells in (["!"], ["|"]):
            wanted -= 1
        elif not wanted:
            yield row


def _add_lists(
    found: Collected, rows: Iterable[Row], layout: str, first: _Side, second: _Side
) -> None:
    for line, words in rows:
        u = first.node(words[0], line)
        if layout == "nodelist":
            found.add_all(u, [second.node(word, line) for word in words[1:]], line)
        elif len(words) > 3:
            raise InputError(f"line {line} must be two nodes, and perhaps a weight")
        elif len(words) > 1:
            found.add(u, second.node(words[1], line), words[2] if words[2:] else None, line)


def _add_matrix(
    found: Collected, rows: Iterator[Row], dl: _Declared, wanted: int, first: _Side, second: _Side
) -> None:
    """A row of the matrix may run over several lines."""
    line, pending = 1, list[str]()

    def take(count: int) -> list[str]:
        nonlocal line, pending
        while len(pending) < count:
            if (row := next(rows, None)) is None:
                raise InputError(f"the file is cut short: the matrix ends on line {line}")
            line = row.line
            pending += row.cells
        taken, pending = pending[:count], pending[count:]
        return taken

    for matrix in range(dl.matrices):
        if "col" in dl.embedded:
            for k, word in enumerate(take(dl.columns)):
                if second.node(word, line) != second.offset + k:
                    raise InputError(f"line {line}: the label {word!r:.40} is out of order")
        for k in range(dl.rows):
            u = first.node(take(1)[0], line) if "row" in dl.embedded else k
            start = u + (not dl.diagonal) if dl.layout == "upperhalf" else 0
            stop = u + dl.diagonal if dl.layout == "lowerhalf" else dl.columns
            gap = dl.layout == "fullmatrix" and not dl.diagonal
            entries = take(stop - start - gap)
            entries[u:u] = ["0"] * gap
            if matrix == wanted:
                found.add_entries(u, second.offset + start, entries, line)
    if extra := Row(line, pending) if pending else next(rows, None):
        raise InputError(f"line {extra.line}: the matrix has more entries than it declares")
