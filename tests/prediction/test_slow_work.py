"""A slow prediction shows a bar on a terminal."""

import networkx as nx
import pytest

import voter_theory as vt
from voter_theory.display import _progress
from voter_theory.reduction.networks import _size


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "160")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0.0)


def test_sampled_meeting_times_show_a_bar(terminal, impatient, monkeypatch, capsys):
    monkeypatch.setattr(_size, "MAX_SOLVED_NODES", 0)
    vt.predict(1.0, network=nx.random_regular_graph(6, 202, seed=7))
    out, err = capsys.readouterr()
    assert out == "" and "to sample meeting times" in err


def test_a_sweep_with_uneven_phases_shows_a_bar(terminal, impatient, capsys):
    vt.predict(vt.sine(0.5), [1, 2, 3], phases=0.1)
    assert "of 3 values of S" in capsys.readouterr().err


def test_quick_work_shows_nothing(terminal, capsys):
    assert list(_progress.counted("abc", "letters")) == ["a", "b", "c"]
    assert capsys.readouterr().err == ""


def test_a_pipe_gets_nothing(impatient, monkeypatch, capsys):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    vt.predict(vt.sine(0.5), [1, 2, 3], phases=0.1)
    assert capsys.readouterr().err == ""
