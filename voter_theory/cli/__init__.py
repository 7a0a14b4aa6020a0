"""The ``voter-theory`` command, and what ``voter-validate`` shares with it."""

from voter_theory.cli._command import Parser, run
from voter_theory.cli._flags import add_model_flags, add_theory_flags, model_arguments
from voter_theory.cli._main import main

__all__ = ["Parser", "add_model_flags", "add_theory_flags", "main", "model_arguments", "run"]
