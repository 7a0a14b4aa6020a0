"""Rate tables, as people save them."""

import bz2
import contextlib
import gzip
import lzma

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import voter_theory as vt
from voter_theory.readers.tables._rates import MAX_MEGABYTES, MAX_ROWS

BODY = "10,2.5\n22.5,3.25\n30,1.125\n90,0.5\n"
PLAIN = "âge,rate\n" + BODY
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
ROWS = [(10, 2.5), (22.5, 3.25), (30, 1.125), (90, 0.5)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "rates.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return vt.read_rate(path, **options)

    return read


def rows(table):
    return [
        (round(table.start + table.span * s, 9), r)
        for s, r in zip(table.phases, table.values, strict=True)
    ]


SAME = {
    **{
        name: PLAIN.encode(name)
        for name in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac-roman",
        )
    },
    **{name: ("возраст,темп\n" + BODY).encode(name) for name in ("cp1251", "shift-jis")},
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),  # a time would vary the tests' names
    **{module.__name__: module.compress(PLAIN.encode()) for module in (bz2, lzma)},
    **{repr(end): PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n,\n")},
    **{repr(mark): PLAIN.replace(",", mark) for mark in ("\t", ";", "|", " ", " \t ", ", ")},
    **{f"decimal comma {mark!r}": EUROPEAN.replace(";", mark) for mark in ";\t "},
    "quoted decimal commas": '"' + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "no header": BODY,
    "titles": "Rates, by age\nYear,2020\n\n" + PLAIN,
    "titles with commas": "One, two\nThree, four\n" + EUROPEAN,
    "title alone": "Table 1\n\n" + BODY.replace(",", " "),
    "units": "age,rate\nyears,1/year\n" + BODY,
    "sep": "sep=;\n" + EUROPEAN,
    "comments and a note": "# made up\n" + PLAIN + "% 5,5\nSource: none\n",
    "unsorted": "30,1.125\n10,2.5\n90,0.5\n22.5,3.25\n10,2.5",
    "swapped": "Rate,Age (years)\n" + "".join(f"{r},{x}\n" for x, r in ROWS),
    "swapped in a comment": "# rate age\n" + "".join(f"{r:e} {x:e}\n" for x, r in ROWS),
    "pandas index": ",age,rate\n" + "".join(f"{k},{x},{r}\n" for k, (x, r) in enumerate(ROWS)),
    "margin and remarks": "".join(f",{x},{r},fine\n" for x, r in ROWS),
    "line break in a heading": '"age\n(years)",rate\n' + BODY,
    "full-width digits": PLAIN.replace("90", "９０"),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_table(read, form):
    assert rows(read(SAME[form])) == ROWS


def test_the_span_is_the_period(read):
    table = read(PLAIN.encode("cp1252"))
    assert (table.period, table.label, table.name) == (80, "âge", "rates.csv")
    assert table(0.625) == pytest.approx((1.125 + 0.5) / 2)
    line = vt.predict(read("20,0.1\n52,1.9"))
    assert pytest.approx(vt.predict(vt.linear(0.9), 32).T, rel=1e-10) == line.T


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("0;1,250\n1;2", {}, [(0, 1.25), (1, 2)]),
        ("0;1.250\n1;2", {"decimal": "."}, [(0, 1.25), (1, 2)]),
        ("0;1.250\n1;2", {"decimal": ","}, [(0, 1250), (1, 2)]),
        ("0;1.250\n1\xa0000;2,5", {}, [(0, 1250), (1000, 2.5)]),
        ('0,1.5\n"1,250",2', {}, [(0, 1.5), (1250, 2)]),
        ("−1,1\n1,2", {}, [(-1, 1), (1, 2)]),
        ("x,m,f\n0,1,3\n1,2,4", {"columns": ("x", "F")}, [(0, 3), (1, 4)]),
        ("0,1,3\n1,2,4", {"columns": (0, 2)}, [(0, 3), (1, 4)]),
        ("0,3\n1,3\n1,1\n2,1", {"jumps": True}, [(0, 3), (1, 3), (1, 1), (2, 1)]),
        ("2,1\n1,1\n1,3\n0,3", {"jumps": True}, [(0, 3), (1, 3), (1, 1), (2, 1)]),
    ],
)
def test_marks_columns_and_jumps(read, content, options, expected):
    assert rows(read(content, **options)) == expected


def test_a_named_encoding_spells_the_heading(read):
    assert read(SAME["cp1251"], encoding="cp1251").label == "возраст"


@pytest.mark.parametrize(
    "bad", ["NaN", "inf", "n/a", "", "#DIV/0!", "#N/A", "about 3", "1_0", "5%"]
)
@pytest.mark.parametrize("header", ["", "age,rate\n"])
def test_no_faulty_row_is_dropped(read, header, bad):
    for row in range(3):
        for column in range(2):
            cells = [["0", "1"], ["1", "2"], ["2", "3"]]
            cells[row][column] = bad
            with pytest.raises(ValueError, match=rf"line {row + 1 + bool(header)}\b"):
                read(header + "\n".join(map(",".join, cells)))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0;1.250\n1;2", {}, "line 1.*1.25 or 1250.*decimal="),
        ("0\t2\n1\t1,250", {}, "line 2.*decimal="),
        ("0;1.5\n1;2,5", {}, "line 2.*decimal mark"),
        ("age,rate\n0,1,5\n1,2,5", {}, "line 2.*more cells"),
        ("0,1,5\n1,2,5", {}, "line 1.*columns="),
        ("Wert,Alter\n2,0\n3,10\n1,20", {}, "line 2.*columns="),
        ("0,1\n1,2\n1,3\n2,1", {}, "line 2 and line 3.*jumps=True"),
        ("1,2\n0,1\n1,3\n2,1", {"jumps": True}, "line 1 and line 3"),
        (PLAIN + "Total,7", {}, "line 6"),
        ("0,1\n1,-2", {}, "line 2.*negative"),
        ("0,0\n1,0", {}, "all zero"),
        ("0,1", {}, "two different ages"),
        ("-1e308,1\n1e308,1", {}, "finite period"),
        ("age,rate", {}, "no row has two numbers"),
        ('0,1\n"1,2\n3,4', {}, "line 2.*quotation"),
        (" \n", {}, "rates.csv: the file is empty"),
        (b"PK\x03\x04....", {}, "save it as CSV"),
        (SAME["gzip"][:-9], {}, "cut short"),
        (SAME["lzma"][:20] + b"x" * 50, {}, "damaged"),
        (SAME["cp1251"], {"encoding": "utf-8"}, "line 1 is not valid utf-8"),
        (PLAIN, {"encoding": "rot13"}, "not an encoding"),
        (PLAIN, {"decimal": ";"}, "decimal must"),
        (PLAIN, {"columns": ("age", "speed")}, "one of the headings"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_path_that_is_no_file(tmp_path):
    for kind in ValueError, FileNotFoundError:
        with pytest.raises(kind, match="no such file"):
            vt.read_rate(tmp_path / "absent.csv")
    for path in tmp_path, 0:
        with pytest.raises(ValueError):
            vt.read_rate(path)


def test_limits(read):
    table = "".join(f"{k},1\n" for k in range(MAX_ROWS))
    assert len(read(table).values) == MAX_ROWS
    for content, message in [
        (table + "-1,1", "100,000 rows"),
        (gzip.compress(b"0" * 10**6) * (MAX_MEGABYTES + 1), "unpacked, is over"),
        ("0," * 10**5, "characters long"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.dictionaries(st.integers(-999, 999), st.floats(1e-9, 1e9), min_size=2, max_size=8),
    st.sampled_from([",.", ";,", "\t.", " ."]),
)
def test_what_is_written_is_read(read, table, marks):
    text = "\n".join(f"{x}{marks[0]}{r!r}" for x, r in table.items()).replace(".", marks[1])
    assert rows(read(text)) == sorted(table.items())


@pytest.mark.filterwarnings("ignore::voter_theory.errors.InputWarning")
@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.binary(max_size=30) | st.text('0123 ,;\t\n\n.#"e-x', max_size=30))
def test_any_file_is_a_table_or_a_value_error(read, content):
    with contextlib.suppress(ValueError):
        table = read(content)
        assert table.span > 0 and table.values.min() >= 0 and np.all(np.diff(table.phases) >= 0)
