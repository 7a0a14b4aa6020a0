"""Age bands, cycles, percentages, and the choice of columns."""

from pathlib import Path

import jax
import numpy as np
import pytest

import voter_theory as vt
from voter_theory.readers import read_agents

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "rates.csv").write_text(text, "utf-8")
        return vt.read_rate(tmp_path / "rates.csv", **options)

    return read


def listed(ages, heading="age"):
    return f"{heading};rate\n" + "".join(f"{x};{k}\n" for k, x in enumerate(ages.split("|"), 1))


def edges(rate):
    return np.round(rate._age(rate._breaks), 9).tolist()


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ("0-4|5-14|15-64", [0, 5, 15, 65]),
        ("0-5|5-15|15-65", [0, 5, 15, 65]),
        ("0–4 years|5 to 14 years|15 years and over", [0, 5, 15, 25]),
        ("Under 1 year|1 - 4|5-9|10 or more", [0, 1, 5, 10, 15]),
        ("<5|Aged 5-9|≥10", [0, 5, 10, 15]),
        ("0|1-4|5+", [0, 1, 5, 9]),
        ("0|1|5|10+", [0, 1, 5, 10, 15]),
        ("Y_LT5|Y5-9|Y_GE10", [0, 5, 10, 15]),
        ("[0, 5)|[5, 20)|[20, inf)", [0, 5, 20, 35]),
        ("(0,5]|(5,20]", [0, 5, 20]),
        ("14 and under|15-64|over 64", [0, 15, 65, 115]),
        ("15-19|20-24", [15, 20, 25]),
        ("0-4.9|5-9.9", [0, 5, 10]),
        ("0-4|5-9|All ages", [0, 5, 10]),
        ("00:00-05:59|06:00-23:59", [0, 6, 24]),
        ("0 - 4|5 - 9 [note 1]|10+*", [0, 5, 10, 15]),
        ("unter 5 Jahre|5 bis unter 10 Jahre|10 und mehr", [0, 5, 10, 15]),
        ("Moins de 5 ans|5 à 9 ans|10 ans ou plus", [0, 5, 10, 15]),
        ("De 0 a 4 años|De 5 a 9 años|10 y más años", [0, 5, 10, 15]),
        ("(-0.001, 50.0]|(50.0, 1e+02]", [0, 50, 100]),
        ("6am-10pm|10pm-6am", [6, 22, 30]),
        ("Mon-Fri|Sat-Sun", [1, 6, 8]),
        ("Mar-Nov|Dec-Feb", [3, 12, 15]),
    ],
)
def test_bands_are_steps(read, ages, expected):
    rate = read(listed(ages))
    assert edges(rate) == expected
    just_inside = (np.array(expected[1:]) - 0.01 - expected[0]) / rate.period
    assert rate(just_inside).tolist() == list(range(1, len(expected)))


@pytest.mark.parametrize(
    "text",
    [
        "5-14,2\n0-4,3\n15+,1",
        "age_from,age_to,rate\n0,4,3\n5,14,2\n15,,1",
        "March,2020\nAge group,Rate\n0-4,3\n5-14,2\n15+,1\nTotal,2\nSource: made up",
        '"age" "rate"\n"1" "0-4" 3\n"2" "5-14" 2\n"3" "15+" 1',
        ",Altersgruppe,Wert\n0,0-4,3\n1,5-14,2\n2,15+,1",
        "age,rate\n0 to 4,3\n5 to 14,2\n15 and over,1",
        "age_from,rate\n0,3\n5,2\n15,1",
        "Age group,2020\nAll ages,2\n0-4,3\n5-14,2\n15+,1\nNotes:\n1. made up, in 2020\n© us",
        "age,rate\n,%\n0-4,300\n5-14,200\n15+,100",
        "age,2020\n0-4,3\n5-14,2\n15+,1",
        "age,rate\n0-4,300%\n5-14,200 %\n15+,100%",
        "age,rate (%)\n0-4,300\n5-14,200\n15+,100",
    ],
)
def test_layouts_of_one_table(read, text):
    rate = read(text)
    assert (edges(rate), rate.values.tolist()) == ([0, 5, 15, 25], [3, 2, 1])


def by_hand(S):
    steps = vt.steps(np.array([0, 5, 15, 65, 85, S]) / S, [3, 2, 0.5, 0.2, 0.1])
    return vt.predict(steps, S).T


def test_an_open_band_ends_at_S():
    rate = vt.read_rate(DATA / "age_bands.csv")
    assert pytest.approx(by_hand(105), rel=1e-12) == vt.predict(rate).T
    assert pytest.approx(by_hand(90), rel=1e-12) == vt.predict(rate, 90).T
    assert pytest.approx(by_hand(90), rel=1e-9) == vt.predict([vt.Group(rate, 90)]).T
    with pytest.raises(ValueError, match="before the open last band begins, at 85"):
        vt.predict(rate, 85)
    with pytest.warns(UserWarning, match="taken to end at 105"):
        vt.predict(rate, [90, 100])


@pytest.mark.slow
def test_the_gradient_by_S_moves_the_end_of_an_open_band():
    rate = vt.read_rate(DATA / "age_bands.csv")
    with jax.enable_x64(True):
        slope = jax.grad(lambda S: vt.predict(rate, S).T)(90.0)
    assert slope == pytest.approx((by_hand(90.001) - by_hand(89.999)) / 0.002, rel=1e-5)


@pytest.mark.parametrize(
    ("heading", "ages", "expected"),
    [
        ("time", "00:00|6:30|12:00:00|6 pm", [0, 6.5, 12, 18, 24]),
        ("time", "00:00|12:00|24:00", [0, 12, 24]),
        ("Hour of day", "0|6|12|18", [0, 6, 12, 18, 24]),
        ("HourOfDay", "0|12", [0, 12, 24]),
        ("hour", "6|12|18|24", [6, 12, 18, 24, 30]),
        ("day", "Mon|tues|Wednesday|Thu.|FRI|Sat|Sun", [1, 2, 3, 4, 5, 6, 7, 8]),
        ("weekday", "0|1|2|3|4|5|6", [0, 1, 2, 3, 4, 5, 6, 7]),
        ("when", "January|Apr|July|Oct", [1, 4, 7, 10, 13]),
        # No cycle
        ("age (months)", "0|3|6|9", [0, 3, 6, 9]),
        ("month", "0|12|24", [0, 12, 24]),
    ],
)
def test_cycles_close(read, heading, ages, expected):
    rate, count = read(listed(ages, heading)), ages.count("|") + 1
    assert edges(rate) == expected
    assert rate.values.tolist() == [*range(1, count + 1), 1][: len(expected)]


def test_the_samples():
    numbered, named = (vt.read_rate(DATA / name) for name in ("months.csv", "month_names.csv"))
    assert (numbered.period, edges(named)) == (12, edges(numbered))
    assert named.values.tolist() == numbered.values.tolist()
    for name, period in {"hours.csv": 24, "clock_times.csv": 24, "open_last_age.csv": 5}.items():
        assert vt.read_rate(DATA / name).period == period
    for name, first in {"bands_two_columns.csv": 2.9, "month_names_two_columns.csv": 0.4}.items():
        with pytest.raises(ValueError, match=r"which column holds the rate.*columns=\(0, 1\) for"):
            vt.read_rate(DATA / name)
        assert vt.read_rate(DATA / name, columns=(0, 2))(0) == first
    agents = read_agents(DATA / "agents.csv", [3, 2, 1])
    assert (agents["opinion"].tolist(), agents["phase"].tolist()) == ([0, 0, 1], [0.8, 0.4, 0.1])


def test_a_life_table_keeps_its_ages(read):
    text = "rownames,age,deaths,number,ratio\n1,1,20,90,0.8\n2,2,30,70,0.6\n3,3,40,40,"
    with pytest.raises(ValueError, match="'deaths', 'number', 'ratio'"):
        read(text)
    alive = read(text, columns=("age", "number"))
    assert (edges(alive), alive.values.tolist()) == ([1, 2, 3], [90, 70, 40])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (listed("0-4|10-14"), "line 2 and line 3 leave a gap"),
        (listed("0-14|0-4|5-14"), "overlap"),
        (listed("0-4|5+|10+"), "overlap"),
        (listed("0-4|5-9|old"), "line 4: 'old' is not an age"),
        (listed("kids|5-9|10-14"), "line 2"),
        (listed("Jan|Feb|Mon"), "line 4"),
        (listed("08:00-12:00|12:00-17:00"), "9 of the 24 hours"),
        (listed("0-4|9-5"), "gap"),
        ("age,rate\n0-4,3\n5-9,", "line 3"),
        ("Gruppe,Männer,Frauen\njung,3,2\nalt,1,4\nuralt,2,1", "'Gruppe'.*not read as ages"),
        ("group,men,women\nkids,3,2\nadults,1,1", "'group'.*not read as ages"),
        (",rate,error\n0,1,0.1\n10,2,0.2", "column 0.*not read as ages"),
        (listed("0-4|05-Sep|Oct-14|15+"), "made a date of a band"),
        ("age,rate\n0-4,\n5-9,2\n10+,1", "line 2"),
        ("Age,Rate,\n,Men,Women\n0-4,1,2\n5+,2,3", "'Rate Men', 'Rate Women'"),
        ("0,10,20\n3,2,1", r"columns=\(AGE, RATE\)"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,rate,women\n0,1,2\n5,3,4", r"'women' is not used.*columns=\(0, 1\)"),
        (listed("8|9|10", "hour"), "only 2 of the 24 hours"),
        (listed("Mon|Tue|Wed|Thu|Fri"), "the rest is interpolated"),
        (listed("|".join(map(str, range(24))), "t"), "period is taken to be 23"),
        (listed("1|2|3|4|5|6|7", "day"), "'weekday' for a cycle of 7"),
        ("In per cent\nage,rate\n0,1\n5,3", "line 1 speaks of percentages"),
        ("age,births per 1000\n0,1\n5,3", "as they stand"),
    ],
)
def test_nothing_is_passed_over_in_silence(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_an_agent_table_with_other_columns(tmp_path):
    path = tmp_path / "agents.csv"
    path.write_text("Opinion survey\nId,Label,initial_opinion,heart rate\n0,b,yes,60\n1,a,no,70\n")
    with pytest.warns(UserWarning, match="'heart rate' are not used"):
        assert {k: x.tolist() for k, x in read_agents(path, ["a", "b"]).items()} == {
            "opinion": [0, 1]
        }


def test_ids_count_before_row_names(tmp_path):
    (path := tmp_path / "agents.csv").write_text('"","id","opinion"\n"1",2e+00,1\n"2",1,0\n')
    assert read_agents(path, [1, 2])["opinion"].tolist() == [0, 1]
