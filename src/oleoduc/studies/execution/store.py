"""Finished runs on disk, by the hash of their input, so that an interrupted study goes on where it stopped."""

import json
import re
from contextlib import suppress
from pathlib import Path

import xarray as xr

from oleoduc.checks.summary import Summary
from oleoduc.messages.storage import decoded, encoded
from oleoduc.results.netcdf import load_result, write_result

_OWN_FILE = re.compile(r"[0-9a-f]{32}\.(nc|json|partial)")


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._used: set[str] = set()

    def result_file(self, key: str) -> Path:
        return self._folder / f"{key}.nc"

    def get(self, key: str, with_result: bool) -> tuple[Summary, xr.Dataset | None] | None:
        self._used.add(key)
        try:
            entry = decoded(json.loads((self._folder / f"{key}.json").read_text(encoding="utf-8")))
            if not with_result:
                return entry["summary"], None
            # The study's own result files are links to these, and may have been edited.
            if entry["stamp"] == self._stamp(key):
                return entry["summary"], load_result(self.result_file(key))
        except (OSError, ValueError, KeyError, TypeError, RuntimeError):
            pass  # what is missing or damaged is run again
        return None

    def put(self, key: str, summary: Summary, result: xr.Dataset | None) -> None:
        """The summary goes last, and is what marks a run as done."""
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f"{key}.partial"
        try:
            if result is not None:
                write_result(result, partial)
                partial.replace(self.result_file(key))
            entry = {"summary": encoded(summary), "stamp": None if result is None else self._stamp(key)}
            partial.write_text(json.dumps(entry), encoding="utf-8")
            partial.replace(self._folder / f"{key}.json")
        finally:
            partial.unlink(missing_ok=True)

    def prune(self) -> None:
        """Once a study is complete, drop the runs of earlier inputs."""
        for file in self._folder.glob("*"):
            if _OWN_FILE.fullmatch(file.name) and (file.stem not in self._used or file.suffix == ".partial"):
                with suppress(OSError):  # on Windows, if a result that is linked to it is open
                    file.unlink()

    def _stamp(self, key: str) -> list[int]:
        status = self.result_file(key).stat()
        return [status.st_size, status.st_mtime_ns]
