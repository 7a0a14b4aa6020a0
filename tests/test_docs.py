"""Every example in the manual runs, and prints what the manual says that it prints."""

import contextlib
import doctest
import io
import re
import runpy
import shlex
from pathlib import Path

import jax
import pytest
from matplotlib import pyplot

from validation.cli import _main as validate
from voter_theory.cli import _main as theory

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(python|console|text)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if any(kind != "text" for kind, _ in BLOCK.findall(page.read_text("utf-8")))
]
COMMANDS = {"voter-theory": theory.main, "voter-validate": validate.main}

pytestmark = pytest.mark.filterwarnings("ignore::voter_theory.ValidityWarning")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = jax.config.jax_enable_x64
    yield
    jax.config.update("jax_enable_x64", before)
    pyplot.close("all")


def printed(job, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        return job(*arguments), out.getvalue()


def assert_shown(shown, output):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, output, flags), output


def run_console(text):
    for entry in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, shown = entry.partition("\n")
        name, *arguments = shlex.split(line.partition(" > ")[0], comments=True)
        status, output = printed(COMMANDS[name], arguments)
        assert status == 0, line
        if shown.strip():
            assert_shown(shown, output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_examples(page):
    """A text block straight after a Python block is its output."""
    text, namespace, output, end = page.read_text("utf-8"), {"__name__": "manual"}, None, 0
    for block in BLOCK.finditer(text):
        kind, body = block.groups()
        if kind == "text" and output is not None and not text[end : block.start()].strip():
            assert_shown(body, output)
        output, end = None, block.end()
        if kind == "python":
            output = printed(exec, compile(body, str(page), "exec"), namespace)[1]
        elif kind == "console":
            run_console(body)


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/studies/*.py")), ids=lambda s: s.stem)
def test_a_study_prints_what_its_page_shows(script):
    output = printed(runpy.run_path, str(script))[1]
    shown = dict(BLOCK.findall(script.with_suffix(".md").read_text("utf-8")))["text"]
    assert_shown(shown, output)
    assert Path(f"{script.stem}.png").stat().st_size > 10_000
