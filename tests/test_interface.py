"""What has been released stays: names, arguments, flags and JSON keys.

``data/interface.json`` lists them. Anything may be added, but nothing listed may go or change.
After adding to the interface, run this file as a script to list the additions too.
"""

import argparse
import contextlib
import importlib
import inspect
import io
import json
from pathlib import Path

import pytest

import voter_theory as vt

LISTED = Path(__file__).parent / "data" / "interface.json"
MODULES = ("voter_theory", "voter_theory.plots", "voter_theory.symbolic", "validation")
COMMANDS = {"voter-theory": "voter_theory.cli", "voter-validate": "validation.cli"}
REPORTS = {
    "voter-theory predict": "--quantiles 0.5 --gradient tau0",
    "voter-theory sweep": "",
    "voter-theory course": "--quantiles 0.5",
    "voter-validate simulate": "--runs 40",
    "voter-validate compare": "--runs 40",
}


def arguments(function):
    """Each argument's kind and default, and its position if it can be passed by one."""
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind >= each.KEYWORD_ONLY else position
        default = "required" if each.default is each.empty else repr(each.default)
        yield f"({each.name})", f"{each.kind.description}, {place}, {default}"


def members(name, value):
    yield name, "class" if inspect.isclass(value) else "name"
    if inspect.isfunction(value) or value is vt.Group:
        yield from ((name + key, fact) for key, fact in arguments(value))
    if inspect.isclass(value):
        yield from ((f"{name} is a {base.__name__}", "base") for base in builtin_bases(value))
        own = [c for c in value.__mro__ if str(c.__module__).startswith(MODULES)]
        fields = [field for c in own for field in vars(c).get("__dataclass_fields__", ())]
        for member in {*fields, *(key for c in own for key in vars(c))}:
            if not member.startswith("_") or member == "__call__":
                yield from members(f"{name}.{member}", inspect.getattr_static(value, member, None))


def builtin_bases(cls):
    return [base for base in cls.__mro__[1:-1] if base.__module__ == "builtins"]


def names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))


def flags():
    for command, module in COMMANDS.items():
        with pytest.MonkeyPatch.context() as patch, pytest.raises(LookupError) as caught:
            patch.setattr(argparse.ArgumentParser, "parse_args", hand_over)
            importlib.import_module(module).main([])
        yield from flags_of(command, caught.value.args[0])


def hand_over(parser, *_):
    raise LookupError(parser)


def flags_of(command, parser):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, own in action.choices.items():
                yield from flags_of(f"{command} {name}", own)
            continue
        for flag in action.option_strings or [action.dest]:
            yield f"{command} {flag}", f"takes {1 if action.nargs is None else action.nargs}"
            yield from ((f"{command} {flag} {each}", "choice") for each in action.choices or ())


def json_keys():
    for command, more in REPORTS.items():
        program, *words = f"{command} --rate sine -S 32 -N 200 --json {more}".split()
        with contextlib.redirect_stdout(io.StringIO()) as out:
            importlib.import_module(COMMANDS[program]).main(words)
        yield from ((key, "key") for key in keys(f"{command} --json", json.loads(out.getvalue())))


def keys(path, value):
    if isinstance(value, list) and value:
        yield from keys(path, value[0])
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path} {key}"
            yield from keys(f"{path} {key}", item)


PARTS = {"names": names, "flags": flags, "json": json_keys}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_has_gone_or_changed(part):
    listed, found = json.loads(LISTED.read_text())[part], dict(PARTS[part]())
    assert len(listed) > 50
    assert {key: found.get(key) for key in listed} == listed


@pytest.mark.parametrize(
    "path",
    [
        "voter_theory.prediction:predict",
        "voter_theory.prediction:Prediction",
        "validation.exact:exact",
    ],
)
def test_longer_import_paths_still_work(path):
    module, name = path.split(":")
    package = importlib.import_module(module.partition(".")[0])
    assert getattr(importlib.import_module(module), name) is getattr(package, name)


if __name__ == "__main__":
    before = json.loads(LISTED.read_text()) if LISTED.exists() else {}
    merged = {part: dict(find()) | before.get(part, {}) for part, find in PARTS.items()}
    LISTED.write_text(json.dumps(merged, indent=0, sort_keys=True) + "\n")
