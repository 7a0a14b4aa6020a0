"""Each keyword argument of a model, defined once: its name, type, docstring, check and flag.

``predict``, ``simulate``, ``compare``, ``exact`` and both commands take theirs from here.
"""

import dataclasses
import inspect
import textwrap
import typing
from collections.abc import Callable
from typing import Annotated, TypedDict, TypeVar

from voter_theory.arguments._from_text import (
    function_or_number,
    number_or_formula,
    numbers_or_formulas,
    one_or_several_numbers,
)
from voter_theory.arguments._lives import as_influence, as_reset, as_survival, as_update
from voter_theory.arguments._pushes import as_mutation, as_noise, as_zealots
from voter_theory.arguments._start import as_many_opinions, as_phases, as_two_opinions
from voter_theory.arguments._types import (
    InfluenceLike,
    PhasesLike,
    Reset,
    SharesLike,
    StartLike,
    SurvivalLike,
    Update,
    Weight,
)
from voter_theory.model import Network, NetworkLike
from voter_theory.numerics import Array, Real, Reals, brief, checked, scalar, whole

_Function = TypeVar("_Function", bound=Callable[..., object])


@dataclasses.dataclass(frozen=True)
class Flag:
    """An argument on the command line, where its name is ``--name``, or ``-N`` for one letter.

    Attributes:
        help: Its line in ``--help``.
        read: Turns the flag's text into the Python argument.
        metavar: What ``--help`` calls the text.
        several: Whether it takes several words, which ``read`` gets as a list.
        section: Its heading in ``--help``.
        table: Whether its words may instead name a table's file, and then two of its columns.
    """

    help: str
    read: Callable[..., object] = str
    metavar: str | None = None
    several: bool = False
    section: str = "population"
    table: bool = False


@dataclasses.dataclass(frozen=True)
class Argument:
    """All that is known of an argument but its name and type. None always means "not given".

    Attributes:
        doc: Its entry in the docstrings.
        check: Validates a value, given the network, and returns its part of the ``Model``.
            The network's own arguments have none, since ``as_network`` checks them together.
        flag: Its form on the command line.
    """

    doc: str
    check: Callable[[object, Network | None], object] | None
    flag: Flag


def as_size(N: object, _: Network | None = None) -> int:
    return whole(N, "N, the number of agents,", 2)


def as_selection(selection: object, _: Network | None = None) -> Array:
    sigma = scalar(selection, "selection")
    return checked(sigma, sigma**2 <= 1, "selection", f"must lie in [-1, 1], not {brief(sigma)}")


def _push_flag(meaning: str, metavar: str) -> Flag:
    help = f"{meaning}: towards 0 and towards 1, or one number for both"
    return Flag(help, one_or_several_numbers, metavar, several=True)


class ModelArguments(TypedDict, total=False):
    """The keywords that follow ``rate`` and ``S``. Types are quoted so that ``help`` names them."""

    N: Annotated[
        "float | None",
        Argument(
            "The number of agents. By default the network's, or else the paper's 500.",
            as_size,
            Flag("the number of agents (default: the network's, or 500)", float),
        ),
    ]
    x0: Annotated[
        "StartLike | None",
        Argument(
            "The share holding opinion 1, by default 0.5; or that share as a function of the "
            "initial phase; or each agent's opinion, in an array or a dict by node.",
            as_two_opinions,
            Flag(
                "the share holding opinion 1 (default 0.5), or a formula such as 's >= 0.5'",
                number_or_formula,
            ),
        ),
    ]
    shares: Annotated[
        "SharesLike | None",
        Argument(
            "The shares of many opinions, in place of ``x0``: numbers, functions of the initial "
            "phase, or a row of them for each agent.",
            as_many_opinions,
            Flag("the shares of many opinions", numbers_or_formulas, "SHARE", several=True),
        ),
    ]
    phases: Annotated[
        "PhasesLike | None",
        Argument(
            "The initial phases, by default uniform: a density on [0, 1), one number for all in "
            "phase, or each agent's phase, in an array or a dict by node.",
            as_phases,
            Flag(
                "a density of phases as a formula in s, or one number for all in phase",
                number_or_formula,
            ),
        ),
    ]
    selection: Annotated[
        "Real | None",
        Argument(
            "σ. A holder of 1 accepts 0 with probability 1 − σ; σ < 0 favours 0.",
            as_selection,
            Flag("the advantage of opinion 1", float, "SIGMA"),
        ),
    ]
    influence: Annotated[
        "InfluenceLike | None",
        Argument(
            "How much an agent is copied, in any scale: sources are picked in proportion to it. "
            "A function of phase, one value per agent, or a SciPy distribution of static values.",
            as_influence,
            Flag(
                "how much an agent is copied: a formula in s, or FILE [AGE VALUE] for a table",
                function_or_number,
                "WORD",
                several=True,
                table=True,
            ),
        ),
    ]
    survival: Annotated[
        "SurvivalLike | None",
        Argument(
            "The chance of living to phase s, in any scale, or a SciPy distribution of the phase "
            "at death. With 1, all live one period. A newborn takes the dead agent's place and "
            "copies another at once, so the rate may then be 0.",
            as_survival,
            Flag(
                "the chance to reach phase s: 1, a formula, or FILE [AGE VALUE] for a life table",
                function_or_number,
                "WORD",
                several=True,
                table=True,
            ),
        ),
    ]
    reset: Annotated[
        "Reset | None",
        Argument(
            'With ``"change"``, the phase is min(time since the agent last changed its opinion '
            "/ S, 1), and starts at 0. Only ``simulate`` serves it.",
            as_reset,
            Flag("'change': the phase is the time since an agent last changed", metavar="WHEN"),
        ),
    ]
    mutation: Annotated[
        "Reals | None",
        Argument(
            "The chance that an update or a birth gives an opinion, in place of what it would "
            "have given: (towards 0, towards 1), or one number for each of them alike.",
            as_mutation,
            _push_flag("the chance that a copy comes out as each opinion", "CHANCE"),
        ),
    ]
    noise: Annotated[
        "Reals | None",
        Argument(
            "The rate at which any agent turns to an opinion by itself, given in the same way.",
            as_noise,
            _push_flag("the rate at which an agent turns to each opinion by itself", "RATE"),
        ),
    ]
    zealots: Annotated[
        "Reals | None",
        Argument(
            "How many further agents hold each opinion for ever, given in the same way. Everyone "
            "can copy them, and they have the mean influence.",
            as_zealots,
            _push_flag("how many further agents hold each opinion for ever", "COUNT"),
        ),
    ]
    network: Annotated[
        "NetworkLike | None",
        Argument(
            "A NetworkX graph, an adjacency matrix or a sequence of degrees. An arc u → v, or a "
            "matrix entry (u, v), means that v copies u.",
            None,
            Flag(
                "an edge list, a matrix, or a GML, GraphML, GEXF, Pajek, DL or SIF file",
                metavar="FILE",
                section="network",
            ),
        ),
    ]
    weight: Annotated[
        "Weight | None",
        Argument(
            "The edge attribute that holds the weights, or True for a matrix's entries.",
            None,
            Flag(
                "the edge attribute to weigh by, usually 'weight'", str, "NAME", section="network"
            ),
        ),
    ]
    update: Annotated[
        "Update | None",
        Argument(
            'On a network, ``"voter"`` (the default) picks a node, which copies a neighbour; '
            '``"link"`` picks an arc; ``"invasion"`` picks a node, which a neighbour copies. The '
            "mean rate per agent is the same in all three.",
            as_update,
            Flag("voter (the default), link or invasion", metavar="RULE", section="network"),
        ),
    ]


_HINTS = {name: typing.get_args(hint) for name, hint in ModelArguments.__annotations__.items()}
ARGUMENTS: dict[str, Argument] = {name: argument for name, (_, argument) in _HINTS.items()}

_POSITIONAL = {
    "rate": "r(s) on [0, 1), as a ``Rate``, a formula or any function. A list of ``Group`` "
    "describes a mixed population. One rate per agent, in an array or a dict by node, or a SciPy "
    "distribution, gives static rates. ``intervals(...)`` gives bursty or regular updates.",
    "S": "The period, from 0 to ``inf``. An array gives arrays of results. It may be left out for "
    "a table, whose span is then used, and for rates that do not vary.",
}


def takes_model(function: _Function) -> _Function:
    """Spell out ``rate, S, *, ..., **model: Unpack[ModelArguments]`` for ``help`` and notebooks.

    Editors and type checkers read the keywords from the annotation itself.
    """
    signature = inspect.signature(function)
    rate, S, *own, _ = signature.parameters.values()
    rate, S = rate.replace(annotation="Rates"), S.replace(annotation="Periods | None")
    keywords = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind.__forward_arg__
        )
        for name, (kind, _) in _HINTS.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[rate, S, *keywords, *own])
    docs = _POSITIONAL | {name: argument.doc for name, argument in ARGUMENTS.items()}
    entries = "".join(
        textwrap.fill(f"{name}: {doc}", 92, initial_indent=4 * " ", subsequent_indent=8 * " ")
        + "\n"
        for name, doc in docs.items()
    )
    function.__doc__ = (inspect.getdoc(function) or "").replace("Args:\n", f"Args:\n{entries}")
    return function
