"""Tables, JSON, CSV and figure files. This layer knows no voters."""

from voter_theory.display._data import csv_cell, csv_text, json_text, records_as_csv
from voter_theory.display._figures import given_or_new, save_figure, save_panels
from voter_theory.display._files import write_file
from voter_theory.display._progress import Progress, counted, progress_bar
from voter_theory.display._tables import (
    MOST_OPINIONS,
    Latex,
    Printed,
    Printout,
    Rows,
    as_rows,
    by_name,
    figures,
    printable,
    share_cells,
)

__all__ = [
    "MOST_OPINIONS",
    "Latex",
    "Printed",
    "Printout",
    "Progress",
    "Rows",
    "as_rows",
    "by_name",
    "counted",
    "csv_cell",
    "csv_text",
    "figures",
    "given_or_new",
    "json_text",
    "printable",
    "progress_bar",
    "records_as_csv",
    "save_figure",
    "save_panels",
    "share_cells",
    "write_file",
]
