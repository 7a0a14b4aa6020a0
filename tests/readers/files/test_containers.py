"""Workbooks, zip archives and data frames."""

import datetime
import io
import subprocess
import sys
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import voter_theory as vt
from voter_theory.readers import read_agents

RATES = [["age", "rate"], [0, 1.125], [10, 2]]


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "file").write_bytes(content)
        return tmp_path / "file"

    return saved


def workbook(style=None, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if style else ():
            cell.number_format = style
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_sheet_xml(change):
    with zipfile.ZipFile(io.BytesIO(workbook(a=RATES))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = "xl/worksheets/sheet2.xml"
    return zipped(parts | {name: change(parts[name])})


def test_sheets(saved):
    path = saved(workbook(Rates=RATES, Ties=[["Source", "Target"], [1, 2.0], [2, 3]]))
    with pytest.raises(ValueError, match=r"\['Rates', 'Ties'\].*sheet="):
        vt.read_rate(path)
    with pytest.raises(ValueError, match="no sheet 'x'"):
        vt.read_rate(path, sheet="x")
    assert list(vt.read_network(path, sheet=2).edges) == [(1, 2), (2, 3)]
    for decimal in None, ",":
        assert vt.read_rate(path, sheet="rates", decimal=decimal).values.tolist() == [1.125, 2]


def test_cells_keep_their_meaning_and_their_row(saved):
    times = [["Title"], [], [None, "time", "rate"], *([None, datetime.time(h), h] for h in (4, 16))]
    assert vt.read_rate(saved(workbook(a=times))).period == 24
    months = [["rate", "month"], *([m, datetime.date(2020, m, 1)] for m in (1, 5, 9))]
    assert vt.read_rate(saved(workbook("mmm", a=months))).period == 12
    shown = workbook("0%", a=[["age", "rate (%)"], [0, 0.05], [1, 0.5]])
    assert vt.read_rate(saved(shown)).values.tolist() == [0.05, 0.5]
    assert vt.read_rate(saved(workbook(a=[["age;rate"], ["0;1,5"], ["4;2"]]))).period == 4
    with pytest.raises(ValueError, match="line 5"):
        vt.read_rate(saved(workbook(a=[*RATES, [], [20, "=B2"]])))
    understated = with_sheet_xml(lambda xml: xml.replace(b'ref="A1:B3"', b'ref="A1:A1"'))
    assert vt.read_rate(saved(understated)).period == 10


def test_archives(saved):
    table, extras = "0,1\n5,2\n", {"d/": "", "README.txt": "x", "__MACOSX/._a.csv": "x"}
    assert vt.read_rate(saved(zipped({"d/a.csv": table, **extras}))).period == 5
    assert vt.read_rate(saved(zipped({"a.xlsx": workbook(a=RATES)}))).period == 10
    described = {"k.gml": "\n".join(nx.generate_gml(nx.path_graph(3))), "k.txt": "About it"}
    assert len(vt.read_network(saved(zipped(described)))) == 3
    path = saved(zipped({"a.csv": table, "b.csv": "0,1\n7,2"}))
    with pytest.raises(ValueError, match=r"2 files.*b\.csv.*sheet="):
        vt.read_rate(path)
    assert vt.read_rate(path, sheet="b.csv").period == 7


FAR_CELLS = b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (k, k) for k in range(4, 9999))
REFUSED = {
    "unpacked, is over the 16 MB": lambda: zipped({"a.csv": b"0" * 17_000_000}),
    "over the 16 MB": lambda: with_sheet_xml(lambda xml: xml + b" " * 17_000_000),
    "640,000 cells": lambda: with_sheet_xml(
        lambda x: x.replace(b"</sheetD", FAR_CELLS + b"</sheetD")
    ),
    "limit of 202,000 lines": lambda: with_sheet_xml(
        lambda x: x.replace(b'r="3"', b'r="999999999"')
    ),
    "entities": lambda: with_sheet_xml(lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml),
    "styles": lambda: with_sheet_xml(lambda xml: xml + b"<xf/>" * 200_000),
    "unusual method": lambda: zipped({"a.csv": "0,1\n5,2"}, zipfile.ZIP_BZIP2),
    "not a valid .xlsx": lambda: with_sheet_xml(lambda xml: xml[:-40]),
    "within an archive": lambda: zipped({"a.zip": zipped({"a.csv": "0,1"})}),
    "no data file": lambda: zipped({}),
    "damaged": lambda: zipped({"a.csv": "0,1\n5,2"})[:-9],
    r"\.xls\)": lambda: b"\xd0\xcf\x11\xe0" + bytes(99),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(saved, message):
    with pytest.raises(ValueError, match=message):
        vt.read_rate(saved(REFUSED[message]()))


def test_data_frames():
    table = pd.DataFrame(RATES[1:], columns=RATES[0])
    by_age = table.set_index("age")
    unnamed = pd.DataFrame(RATES[1:]), pd.Series(dict(RATES[1:]))
    for frame in table, table[::-1], by_age, by_age["rate"], *unnamed:
        assert vt.read_rate(frame).values.tolist() == [1.125, 2]
    grouped = table.groupby(pd.cut(table["age"], [0, 5, 20], right=False), observed=False)
    assert vt.read_rate(grouped[["rate"]].mean()).period == 20
    with pytest.raises(ValueError, match="the data frame: line 3"):
        vt.read_rate(pd.DataFrame({"age": [0, 1], "rate": [1, None]}, dtype="Float64"))

    ties = pd.DataFrame({"p": ["#a", "c"], "q": ["b, x", 'd"']}, index=[7, 3])
    assert list(vt.read_network(ties).edges) == [("#a", "b, x"), ("c", 'd"')]
    for G in nx.path_graph(4), nx.path_graph("abcd"), nx.path_graph([5, 3, 9]):
        for frame in nx.to_pandas_adjacency(G), nx.to_pandas_adjacency(G).stack():
            assert nx.utils.edges_equal(vt.read_network(frame).edges, G.edges)
    people = pd.DataFrame({"opinion": [True, False]}, index=["b", "a"])
    assert read_agents(people, ["a", "b"])["opinion"].tolist() == [0, 1]


@pytest.mark.slow
def test_reading_text_imports_neither_pandas_nor_openpyxl(saved):
    code = (
        "import sys, voter_theory as vt; vt.read_rate(sys.argv[1]); "
        "sys.exit('pandas' in sys.modules or 'openpyxl' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, saved(b"0,1\n5,2")], check=True)
