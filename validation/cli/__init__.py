"""The ``voter-validate`` command."""

from validation.cli._main import main

__all__ = ["main"]
