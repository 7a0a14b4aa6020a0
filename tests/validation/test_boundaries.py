"""``validation`` uses only what each subpackage lists for others."""

import ast
from pathlib import Path

import pytest

import validation

ROOT = Path(validation.__file__).parent
SOURCES = {
    ".".join(p.relative_to(ROOT.parent).with_suffix("").parts): p for p in ROOT.rglob("*.py")
}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields"}


def private(name):
    return name.startswith("_") and not name.endswith("__")


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Import):
            yield from (each.name for each in node.names)


def trespasses(module, source):
    """Private attributes that a module's own classes lack, and private modules of other folders."""
    attributes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if ast.unparse(node.value) in ("self", "super()")}
    for node in attributes:
        if private(node.attr) and node.attr not in own | OF_NAMED_TUPLES:
            yield ast.unparse(node)
    for name in imports(source):
        folder, _, rest = name.partition("._")
        if rest and private(f"_{rest}") and folder != module.rpartition(".")[0]:
            yield name


@pytest.mark.parametrize(
    "source",
    ["p._model", "from validation.jobs import _file", "from voter_theory.model._rate import Rate"],
)
def test_a_trespass_is_seen(source):
    assert list(trespasses("validation.cli._main", source))


def test_nothing_private_is_used_from_outside():
    found = {
        name: list(trespasses(name, path.read_text("utf-8"))) for name, path in SOURCES.items()
    }
    assert len(found) > 40
    assert not {name: each for name, each in found.items() if each}


def test_the_engines_take_no_solver_from_the_theory():
    """They need the nodes on which a rate is sampled, but find their own τ."""
    engines = [path for name, path in SOURCES.items() if name.startswith("validation.engines")]
    used = {name for path in engines for name in imports(path.read_text("utf-8"))}
    names = {name.rpartition(".")[2] for name in used if name.startswith("voter_theory.numerics")}
    assert "PANEL" in names
    assert names <= {"ORDER", "PANEL", "forked", "namespace"}
