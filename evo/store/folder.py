"""Where things are in a results folder, and which of its files are known to be intact."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from evo.store.files import checksum, read_record, write_json


@dataclass(frozen=True)
class Results:
    root: Path

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def records(self) -> Path:
        """Bookkeeping. Deleting it costs checksums and figures, but no solved point."""
        return self.root / ".evo"

    @property
    def runs(self) -> Path:
        return self.records / "runs"

    @property
    def studies(self) -> Path:
        return self.records / "studies.json"

    def stamp(self, stage: str, sweep: str = "") -> Path:
        return self.records / "stamps" / sweep / f"{stage}.json"


class Checksums:
    """Checksums of a results folder's files, worked out again only when a file was touched.

    The change time is in the signature, since no program can set it back.
    """

    def __init__(self, results: Results) -> None:
        self.root = results.root
        self.path = results.records / "checksums.json"
        self.known = read_record(self.path)

    def of(self, name: str) -> str | None:
        """The checksum of the file at this path within the folder, or None if it is not there."""
        try:
            stat = os.stat(self.root / name)
            signature = [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]
            entry = self.known.get(name)
            if not isinstance(entry, list) or entry[:3] != signature:
                self.known[name] = [*signature, checksum(self.root / name)]
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None
        return str(self.known[name][-1])

    def distrust(self, name: str) -> None:
        self.known[name] = []

    def drop_missing(self) -> None:
        self.known = {name: e for name, e in self.known.items() if (self.root / name).exists()}

    def save(self) -> None:
        with suppress(OSError):  # it is only a cache, and a full disk has its own message
            if self.known != read_record(self.path):
                write_json(self.path, self.known)
