"""Results as JSON and CSV, for other programs to read."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence


def json_text(data: object) -> str:
    """Strict JSON, in which infinity is the string "inf" and NaN is null."""

    def strict(value: object) -> object:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, dict):
            return {str(key): strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    return json.dumps(strict(data), indent=2, allow_nan=False)


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can pass for a spreadsheet formula."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [f"'{x}" if isinstance(x, str) and x.lstrip().startswith(tuple("=+-@")) else x for x in row]
        for row in rows
    )
    return out.getvalue()


def records_as_csv(records: Sequence[Mapping[str, object]]) -> str:
    """Dictionaries with the same keys, under a header."""
    rows = [[csv_cell(value) for value in record.values()] for record in records]
    return csv_text([list(records[0]), *rows]) if records else ""


def csv_cell(value: object) -> object:
    """Several periods share a cell, and NaN leaves it empty."""
    if isinstance(value, list | tuple):
        return value[0] if len(value) == 1 else " ".join(map(str, value))
    return value if value == value else ""
