"""A file becomes bytes, out of any compression or archive. No more than a limit is unpacked."""

import contextlib
import importlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import NamedTuple, cast

from voter_theory.errors import InputError, Mention

_WORKBOOK_MEGABYTES = 64  # openpyxl reads only a few megabytes a second
_MAX_STYLES = 100_000  # Excel allows 65,490
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_ZIP = b"PK\x03\x04", b"PK\x05\x06"
_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    rb"PK.{28}mimetypeapplication/vnd\.oasis": "an OpenDocument file",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive",
    rb"\xe2\x9b\xbe gt": "graph-tool's binary format (.gt)",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array (.npy)",
    rb"PAR1\x15|ARROW1\0": "a Parquet or Arrow file",
    rb"RD[XA][23]\n|X\n\0\0\0": "R's binary format (.rds or .RData)",
    rb"MATLAB \d\.\d MAT|\x89HDF": "a MATLAB or HDF5 file",
    rb"%PDF-": "a PDF document",
}
# What comes with the data in an archive: the system's own files, and descriptions.
_NOT_DATA = re.compile(
    r"(^|/)(\.|__MACOSX/|(read_?me|licen[cs]e|citation|thumbs\.db|desktop\.ini)[^/]*$)"
    r"|(/|\.md|\.html?|\.pdf|\.png|\.jpg)$",
    re.IGNORECASE,
)


class Limits(NamedTuple):
    """How large a file may be once it is unpacked."""

    megabytes: int
    lines: int

    def check_bytes(self, count: int, packed: bool = True) -> None:
        if count > self.megabytes * 10**6:
            raise InputError(
                f"the file{', unpacked,' * packed} is over the {self.megabytes} MB limit"
            )

    def check_cells(self, count: int) -> None:
        """A workbook spends some 25 bytes on a cell. A blank one takes as long to read."""
        if count > (most := min(self.megabytes, _WORKBOOK_MEGABYTES) * 40_000):
            raise InputError(f"the workbook is over the limit of {most:,} cells", "save it as CSV")

    def check_lines(self, count: int) -> None:
        if count > self.lines:
            raise InputError(f"the file is over the limit of {self.lines:,} lines")


def unpack(path: str, limits: Limits, wanted: str | int | None) -> tuple[bytes, str]:
    """The content, which may be a workbook, and its name if it was in a zip archive."""
    member = ""
    with open(os.path.expanduser(path), "rb") as file:
        data = _decompressed(file, limits)
    if data.startswith(_ZIP) and not is_workbook(data):
        with _archive(data) as archive:
            member = _data_file(archive.namelist(), wanted)
            limits.check_bytes(archive.getinfo(member).file_size)
            with archive.open(member) as inner:
                data = _decompressed(cast(zipfile.ZipExtFile, inner), limits)
    if is_workbook(data):
        _check_workbook(data, limits)
    elif data.startswith(_ZIP):
        raise InputError("this is an archive within an archive", "unpack it")
    return data, member


def is_workbook(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return False
    with _archive(data) as archive:
        return "[Content_Types].xml" in archive.namelist()


def _check_workbook(data: bytes, limits: Limits) -> None:
    """Measure the parts before they are parsed. None is unpacked beyond its declared size."""
    with _archive(data) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits._replace(megabytes=min(limits.megabytes, _WORKBOOK_MEGABYTES)).check_bytes(size)
        for part in archive.infolist():
            with archive.open(part) as inner:
                xml = inner.read(part.file_size).replace(b"\0", b"").decode("latin-1")
            check_no_entities(xml)
            limits.check_cells(sum(xml.count(f"<c{end}") for end in " />"))
            limits.check_lines(xml.count("<row"))
            if xml.count("<xf") > _MAX_STYLES:
                raise InputError(f"the workbook has over {_MAX_STYLES:,} styles", "save it as CSV")


def check_no_entities(xml: str) -> None:
    """Refuse XML whose size says nothing of the size of its content."""
    if "<!ENTITY" in xml or "<!ATTLIST" in xml:
        raise InputError("XML that defines entities may expand without bound", "remove its DOCTYPE")


def _decompressed(file: io.BufferedReader | zipfile.ZipExtFile, limits: Limits) -> bytes:
    start = file.peek(8)
    kind = next((k for magic, k in _COMPRESSIONS.items() if start.startswith(magic)), None)
    module = importlib.import_module(kind) if kind else None
    try:
        data = (module.open(file) if module else file).read(limits.megabytes * 10**6 + 1)
    except (EOFError, zlib.error, getattr(module, "LZMAError", EOFError)) as error:
        raise InputError(f"the compressed file is damaged or cut short ({error})") from None
    limits.check_bytes(len(data), packed=bool(kind))
    for magic, name in _UNSUPPORTED.items():
        if re.match(magic, data, re.DOTALL):
            remedy = "unpack it" if "archive" in name else "save it as CSV, .xlsx or GraphML"
            raise InputError(f"this is {name}, which is not supported", remedy)
    return data


@contextlib.contextmanager
def _archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # Python puts no bound on what it unpacks at once by the other methods.
            if any(part.compress_type > zipfile.ZIP_DEFLATED for part in archive.infolist()):
                raise InputError("the archive is packed by an unusual method", "unpack it")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"the workbook or archive is damaged or locked ({error!s:.100})",
            "save it as CSV, or unpack it",
        ) from None


def _data_file(names: list[str], wanted: str | int | None) -> str:
    if isinstance(wanted, str) and wanted in names:
        return wanted
    found = [name for name in names if not _NOT_DATA.search(name)]
    # Beside karate.gml, karate.txt is its description.
    paths = map(PurePosixPath, found)
    described = {str(x.with_suffix(".txt")) for x in paths if x.suffix in (".gml", ".net", ".paj")}
    found = [name for name in found if name not in described]
    if not found:
        raise InputError("the archive holds no data file")
    if len(found) > 1:
        raise InputError(
            f"the archive holds {len(found)} files, {found!r:.200}",
            "unpack it, or name one with {}",
            Mention("sheet", "NAME", python="sheet="),
        )
    return found[0]
