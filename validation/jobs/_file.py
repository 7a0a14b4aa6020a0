"""The results file: an SQLite database that always holds the first n runs of one job.

SQLite supplies what is hard to get right by hand on every platform: a write either happens or
does not, whatever stops the process, and two processes take turns.
"""

import contextlib
import dataclasses
import json
import math
import os
import re
import sqlite3
import stat
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from validation.engines import Engine
from validation.jobs._job import Block, Job
from voter_theory.display import json_text
from voter_theory.errors import InputError, about

FORMAT = 1
_APPLICATION = b"VOTR"
_SCHEMA = (
    "CREATE TABLE job (json TEXT NOT NULL, crc INTEGER NOT NULL, runs INTEGER NOT NULL)",
    "CREATE TABLE blocks (point INTEGER NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL,"
    " crc INTEGER NOT NULL, times BLOB NOT NULL, winners BLOB NOT NULL, x BLOB, xi BLOB,"
    " PRIMARY KEY (point, first))",
)
_CONTINUATIONS = (
    "CREATE TABLE IF NOT EXISTS continuations (point INTEGER NOT NULL, first INTEGER NOT NULL,"
    " count INTEGER NOT NULL, engine TEXT NOT NULL, version TEXT NOT NULL)"
)
# Tables of their own, so that readers who know of no bands can still open the file.
_BAND_SCHEMA = (
    "CREATE TABLE bands (edges BLOB NOT NULL)",
    "CREATE TABLE band_blocks (point INTEGER NOT NULL, first INTEGER NOT NULL,"
    " crc INTEGER NOT NULL, x_by_band BLOB NOT NULL, PRIMARY KEY (point, first))",
)
_COLUMNS = ("times", "winners", "x", "xi")
_PATIENCE = 120.0  # seconds to wait for another process's turn to end


class ResultsFile(contextlib.AbstractContextManager):
    """An open results file. Opening checks its kind and changes nothing."""

    @about("file")
    def __init__(self, path: str | os.PathLike[str], create: bool = False) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"the results file must be a path, not {path!r:.60}")
        self.path, self._name, self._asked = Path(path), path, 0
        self._first_engines: Sequence[str] = ()
        if not create or self.path.exists():
            self._check_kind()
        elif not self.path.resolve().parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist")
        with self._errors():
            self._db = sqlite3.connect(self.path.resolve(), timeout=_PATIENCE, isolation_level=None)

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._asked and isinstance(error, KeyboardInterrupt):
            error.add_note(f"the finished runs are in {self._name}, and the same command resumes")
        self._db.close()

    def begin(self, job: Job, runs: int, engines: Sequence[Engine]) -> None:
        """Make the file hold this job, of at least so many runs, or refuse."""
        with self._transaction():
            if self._db.execute("PRAGMA application_id").fetchone() == (0,) and not self._tables():
                text = json_text({k: x for k, x in dataclasses.asdict(job).items() if k != "bands"})
                self._db.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION)}")
                self._db.execute(f"PRAGMA user_version = {FORMAT}")
                for statement in _SCHEMA:
                    self._db.execute(statement)
                self._db.execute(
                    "INSERT INTO job VALUES (?, ?, ?)", (text, zlib.crc32(text.encode()), runs)
                )
                if job.bands is not None:
                    for statement in _BAND_SCHEMA:
                        self._db.execute(statement)
                    self._db.execute("INSERT INTO bands VALUES (?)", (_edges(job),))
            begun = self.job()[0]
            if difference := job.difference(begun, engines):
                cause = f"holds runs of {difference}, so it was left as it is"
                raise self._refusal(cause, "name another results file")
        self._asked, self._first_engines = runs, begun.engines

    def job(self) -> tuple[Job, int]:
        """The job, and the most runs that have been asked of it."""
        with self._errors():
            if not (tables := self._tables()):
                raise self._refusal("holds no runs yet")
            rows = self._db.execute("SELECT * FROM job").fetchall() if tables == _SCHEMA else []
            edges = self._db.execute("SELECT * FROM bands").fetchall() if self._has("bands") else []
        try:
            [(text, crc, runs)] = rows
            fields = json.loads(text)
            fields["periods"] = np.array(fields["periods"], float).tolist()
            job = Job(**fields, bands=np.frombuffer(edges[0][0], "<f8").tolist() if edges else None)
            if crc == zlib.crc32(text.encode()) and math.prod(job.shape) == len(job.methods):
                return job, int(runs)
        except (ValueError, TypeError, KeyError, AttributeError):
            pass
        raise self._damaged()

    def saved(self, point: int) -> int:
        """How many runs the file holds at one element of S."""
        query = "SELECT first + count FROM blocks WHERE point = ? ORDER BY first DESC LIMIT 1"
        with self._errors():
            return int((self._db.execute(query, (point,)).fetchall() or [(0,)])[0][0])

    def continued(self, runs: int) -> bool:
        """Whether any of the first runs came from another engine than the one that began them."""
        with self._errors():
            query = "SELECT 1 FROM continuations WHERE first < ? LIMIT 1"
            return self._has("continuations") and bool(self._db.execute(query, (runs,)).fetchall())

    def read(self, job: Job, point: int, runs: int) -> Iterator[tuple[int, Block]]:
        """The first ``runs`` runs in blocks, each with the index of its first run."""
        query, first = "SELECT * FROM {} WHERE point = ? AND first = ?", 0
        tables = ["blocks"] if job.bands is None else ["blocks", "band_blocks"]
        with self._errors():
            if not all(map(self._has, tables)):
                raise self._damaged()
        while first < runs:
            with self._errors():
                rows = [
                    self._db.execute(query.format(x), (point, first)).fetchone() for x in tables
                ]
            try:
                (_, _, count, crc, *blobs), *banded = rows
                intact = count > 0 and crc == _checksum(blobs)
                for _, _, crc, shares in banded:
                    intact &= crc == _checksum([_edges(job), shares])
                    blobs.append(shares)
                block = {
                    name: np.frombuffer(blob, dtype, count)[: runs - first]
                    for (name, dtype), blob in zip(job.columns.items(), blobs, strict=False)
                }
            except (ValueError, TypeError):
                intact = False
            if not intact:
                raise self._damaged()
            yield first, block
            first += count

    def append(self, job: Job, point: int, first: int, block: Block) -> None:
        """Add the runs that follow those in the file, which another process may have added to."""
        with self._transaction():
            skip = self.saved(point) - first
            if skip < 0:
                raise self._damaged()
            if (count := len(block["times"]) - skip) > 0:
                blobs = dict.fromkeys(_COLUMNS) | {
                    name: block[name][skip:].astype(dtype.base).tobytes()
                    for name, dtype in job.columns.items()
                }
                if (shares := blobs.pop("x_by_band", None)) is not None:
                    banded = point, first + skip, _checksum([_edges(job), shares]), shares
                    self._db.execute("INSERT INTO band_blocks VALUES (?, ?, ?, ?)", banded)
                row = point, first + skip, count, _checksum(list(blobs.values())), *blobs.values()
                self._db.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
                self._db.execute("UPDATE job SET runs = ?1 WHERE runs < ?1", (self._asked,))
                if job.engines[point] != self._first_engines[point]:
                    origin = point, first + skip, count, job.engines[point], job.version
                    self._db.execute(_CONTINUATIONS)
                    self._db.execute("INSERT INTO continuations VALUES (?, ?, ?, ?, ?)", origin)

    def _check_kind(self) -> None:
        """Read the header alone, since SQLite would tidy up another program's database.

        Only SQLite may open the file. Closing any other handle on it would cancel the POSIX locks
        that another thread's job holds.
        """
        application = found = None
        if stat.S_ISREG((status := self.path.stat()).st_mode):
            if not status.st_size:
                return
            # As immutable it takes no lock and makes no file. SQLite allows no host in a URI.
            address = re.sub("^file://(?!/)", "file:////", self.path.resolve().as_uri())
            with (
                self._errors(),
                contextlib.closing(
                    sqlite3.connect(f"{address}?mode=ro&immutable=1", uri=True)
                ) as db,
                contextlib.suppress(sqlite3.DatabaseError),
            ):
                db.execute("PRAGMA writable_schema = ON")  # tolerates a half-written file
                [(application,)] = db.execute("PRAGMA application_id")
                [(found,)] = db.execute("PRAGMA user_version")
        if application != int.from_bytes(_APPLICATION):
            cause = "is not a results file, so it was left as it is"
            raise self._refusal(cause, "name another file")
        if found != FORMAT:
            raise self._refusal(f"has format {found} and this version reads {FORMAT}", "upgrade it")

    def _has(self, table: str) -> bool:
        query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?"
        return bool(self._db.execute(query, (table,)).fetchall())

    def _tables(self) -> tuple[str, ...]:
        query = (
            "SELECT sql FROM sqlite_master WHERE tbl_name IN ('job', 'blocks') AND type != 'index'"
        )
        return tuple(sorted((sql for (sql,) in self._db.execute(query)), reverse=True))

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise OSError(
                f"cannot use {self.path}: {error}; the runs already in it are safe, and the same "
                "command resumes once the disk has room and the file can be written"
            ) from None
        except sqlite3.DatabaseError:
            raise self._damaged() from None

    def _damaged(self) -> ValueError:
        remedy = "restore a copy or name another file"
        return self._refusal("is damaged, and was left as it is", remedy)

    def _refusal(self, cause: str, remedy: str = "") -> ValueError:
        return InputError(f"{self.path} {cause}", remedy, argument="file")


def _edges(job: Job) -> bytes:
    return np.array(job.bands, "<f8").tobytes()


def _checksum(blobs: list[bytes | None]) -> int:
    return zlib.crc32(b"".join(blob or b"" for blob in blobs))
