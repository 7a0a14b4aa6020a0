"""Files are written whole or not at all."""

import os
import tempfile
from pathlib import Path

from voter_theory.errors import InputError


def write_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = Path(path)
    if target.exists() and not target.is_file():  # a device or a pipe; or a folder, to complain
        target.write_bytes(data)
        return
    target = target.resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, "draft")
        draft.write_bytes(data)
        draft.replace(target)
