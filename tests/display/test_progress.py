"""Progress on a terminal and off one, by a clock that the test moves."""

from types import SimpleNamespace

import pytest

from voter_theory.display import _progress, progress_bar


@pytest.fixture
def work(monkeypatch, capsys):
    """Do ten units at so many seconds each, and give what was said."""
    for name in "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE":
        monkeypatch.delenv(name, raising=False)

    def run(show, seconds, done=0):
        now = [0.0]
        monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
        with progress_bar(show, done + 10, "runs", done) as advance:
            for _ in range(10):
                now[0] += seconds
                advance(1)
        out, err = capsys.readouterr()
        assert out == ""
        return err

    return run


def test_without_a_terminal_very_long_work_says_so_once(work):
    assert work(None, 20) == "Still working after 40 s: 2 of 10 runs, roughly 2.7 minutes to go.\n"


def test_work_done_earlier_does_not_flatter_the_estimate(work):
    assert "992 of 1,000 runs, roughly 2.7 minutes to go" in work(None, 20, done=990)


@pytest.mark.parametrize(("show", "seconds"), [(None, 0.1), (None, 4), (False, 1000)])
def test_nothing_is_said_of_short_work_or_against_orders(work, show, seconds):
    assert work(show, seconds) == ""


def test_a_terminal_gets_a_bar_unless_the_work_is_quick(work, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert work(None, 0.01) == ""
    said = work(None, 20)
    assert "5 of 10 runs, roughly 100 s to go" in said
    assert "Still working" not in said
