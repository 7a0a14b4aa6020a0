"""Matrix Market files.

SciPy's reader allocates whatever a file declares and keeps no line numbers, so it is not used.
"""

import re

from voter_theory.errors import InputError
from voter_theory.readers.files import Row, Source, is_zero, spaced_rows
from voter_theory.readers.networks._collected import Collected, whole
from voter_theory.readers.networks._links import Links, Options, check_size, undirected_if_mirrored

_BANNER = re.compile(
    r"\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+"
    r"(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric)\s",
    re.IGNORECASE,
)


def read_matrix_market(source: Source, options: Options) -> Links:
    """Entry (u, v) is an arc from u to v. A symmetric matrix is undirected, declared so or not."""
    if not (banner := _BANNER.match(source.text)):
        raise InputError(
            "line 1: a network's matrix must be real, integer or pattern, and general or symmetric"
        )
    dense, general = banner[1].lower() == "array", banner[3].lower() == "general"
    rows = spaced_rows(source.text)
    line, words = next(rows, Row(1, []))
    sizes = [whole(word, line) for word in words]
    if len(sizes) != 3 - dense or sizes[0] != sizes[1]:
        raise InputError(f"line {line} must give the size of a square matrix, not {words!r:.60}")
    n, found = sizes[0], Collected(options, sizes[0])
    declared = sizes[2] if not dense else n * n if general else n * (n + 1) // 2
    check_size(links=declared)
    places = ((i, j) for j in range(n) for i in range(0 if general else j, n))
    width, count = 1 if dense else 2 if banner[2].lower() == "pattern" else 3, 0
    for count, (line, words) in enumerate(rows, 1):
        if len(words) != width or count > declared:
            raise InputError(f"line {line} does not fit {declared:,} entries of {width} numbers")
        u, v = next(places) if dense else (found.numbered(word, line) for word in words[:2])
        if width == 2 or not is_zero(words[-1]):
            found.add(u, v, None if width == 2 else words[-1], line, general)
    if count < declared:
        raise InputError(f"the file is cut short: it has {count:,} of its {declared:,} entries")
    return undirected_if_mirrored(found.links())
