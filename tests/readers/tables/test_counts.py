"""Counts, as people keep them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import voter_theory as vt
from voter_theory.errors import InputWarning


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("counts") / "counts.csv"

    def columns(text, **arguments):
        path.write_text(text.replace("|", "\n"), "utf-8")
        return vt.read_counts(path, **arguments)

    return columns


def rows(data):
    return np.c_[data.times, data.counts, data.totals].tolist()


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("1990 0 8|2000 3 12|2010 5 5", {}),
        ("Year,Sample size,Count|1990,8,0|2000,12,3|2010,5,5|Total,25,8", {}),
        ("A survey||year;alt;ref|1990;0;8|1995;0;0|2000;3;9|2005;NA;NA|2010;5;0", {}),
        ("year;share;n|1990;0;8|2000;0,25;12|2010;1;5", {}),
        ("year,percent (%),n|1990,0,8|2000,25,12|2010,100,5", {}),
        ("from,to,k,n|1985,1995,0,8|1995,2005,3,12|2005,2015,5,5", {}),
        ("period,k,n|1985-95,0,8|1995–2005,3,12|2005 to 2015,5,5", {}),
        ("no,when,yes|8,1990,0|9,2000,3|0,2010,5", {"time": "when", "count": 2, "other": "no"}),
    ],
)
def test_one_table_in_many_layouts(read, text, arguments):
    assert rows(read(text, **arguments)) == [[1990, 0, 8], [2000, 3, 12], [2010, 5, 5]]


@pytest.mark.parametrize(
    "dates",
    [
        ("2001-01-01", "2001-07-14"),
        ("01.01.2001", "14.07.2001"),
        ("1/1/2001", "7/14/2001"),
        ("20010101", "20010714"),
        ("1 Jan 2001", "2001-07-14T02:00+02:00"),
    ],
)
def test_dates_become_years(read, dates):
    times = read("date,count,total|{},1,9|{},2,9".format(*dates)).times
    assert times[0] == pytest.approx(2001, abs=3e-3)
    assert (times[1] - times[0]) * 365.2425 == pytest.approx(194)


def test_years_before_the_present_run_backwards(read):
    assert list(read("years BP,count,total|3000,1,9|500,7,9").times) == [-3000, -500]


def test_a_data_frame_and_its_series():
    frame = pd.DataFrame({"locus": [*"bab"], "year": [3, 1, 2], "count": [4, 5, 6], "total": 9})
    parts = vt.read_counts(frame).split()
    assert {name: rows(x) for name, x in parts.items()} == {
        "b": [[3, 4, 9], [2, 6, 9]],
        "a": [[1, 5, 9]],
    }


def test_an_accent_typed_in_two_ways_names_one_series(read):
    assert list(read("type,t,k,n|\u00e9,0,1,9|e\u0301,1,2,9").split()) == ["\u00e9"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,k,n|0,1,9|1,10,9", "line 3: the count 10 is above its total 9"),
        ("t,k,n|0,-1,9|1,1,9", "line 2: the count -1 is negative"),
        ("t,k,other|0,5,-1|1,1,9", "line 2: the count -1 is negative"),
        ("t,k,n|0,1.5,9|1,1,9", "not a whole number"),
        ("t,share,n|0,25,8|1,50,8", "put % in the heading"),
        ("t,yes,no|0,1,9|1,2,9", "not clear which column"),
        ("t,k,n|0,1,9|1,,9", "line 3"),
        ("from,to,k,n|5,4,1,9|6,7,1,9", "ends before it starts"),
        ("date,k,n|01/02/2020,1,9|03/04/2020,1,9", "the day may come first"),
        ("t,k,n|0,0,0|1,0,0", "every sample is empty"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,share,n|0,0.25,10|1,0.5,10", "no count out of 10 gives the share 0.25"),
        ("verb,t,k,n|go,0,1,9|be,0,2,9|go,1,2,9", "pooled, whatever stands under 'verb'"),
        ("type,t,k,n|go,0,1,9|Go,1,2,9", "'go' and 'Go' are taken for different series"),
        ("date,k,n|43845,1,9|43891,2,9", "the unit of time is a day"),
    ],
)
def test_doubtful_tables_warn(read, text, message):
    with pytest.warns(InputWarning, match=message):
        read(text)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(-999, 9999), *[st.integers(1, 99)] * 2), min_size=2),
    st.permutations(range(3)),
    st.sampled_from(",;\t "),
)
def test_any_order_of_columns_and_any_separator(read, samples, order, separator):
    lines = [("year", "count", "other"), *samples]
    data = read("|".join(separator.join(str(line[k]) for k in order) for line in lines))
    assert rows(data) == [[t, k, k + rest] for t, k, rest in samples]
