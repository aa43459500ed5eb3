"""Finished runs on disk, by the hash of their input, so that an interrupted study goes on where it stopped."""

import hashlib
import json
import re
import secrets
from contextlib import suppress
from pathlib import Path

import xarray as xr

from oleoduc.checks.summary import Summary
from oleoduc.messages.storage import decoded, encoded
from oleoduc.results.netcdf import load_result, write_result

_OWN_FILE = re.compile(r"[0-9a-f]{32}\.(nc|json|partial)")


class Store:
    """It holds a run's result until the study is complete, and then finds it among the study's own files."""

    def __init__(self, out: Path, study: str) -> None:
        self._out, self._folder = out.absolute(), out.absolute() / ".runs" / study

    def get(self, key: str, with_result: bool) -> tuple[Summary, xr.Dataset | None] | None:
        try:
            entry = decoded(json.loads((self._folder / f"{key}.json").read_text(encoding="utf-8")))
            if not with_result:
                return entry["summary"], None
            if digest(file := self.result_file(key, entry["name"])) == entry["digest"]:
                return entry["summary"], load_result(file)
        except (OSError, ValueError, KeyError, TypeError, RuntimeError):
            pass  # what is missing or damaged is run again
        return None

    def result_file(self, key: str, name: str) -> Path:
        return own if (own := self._folder / f"{key}.nc").exists() else self._out / f"{name}.nc"

    def put(self, key: str, name: str, summary: Summary, result: xr.Dataset | None) -> None:
        """From any thread or worker. The summary goes last, and is what marks a run as done."""
        self._folder.mkdir(parents=True, exist_ok=True)
        partial, entry = self._folder / f"{secrets.token_hex(16)}.partial", {"summary": encoded(summary), "name": name}
        try:
            if result is not None:
                write_result(result, partial)
                entry["digest"] = digest(partial)
                partial.replace(self._folder / f"{key}.nc")
            partial.write_text(json.dumps(entry), encoding="utf-8")
            partial.replace(self._folder / f"{key}.json")
        finally:
            partial.unlink(missing_ok=True)

    def prune(self, used: set[str] | None) -> None:
        """Once a study is complete, keep only the summaries of its runs. With None, those of any earlier one too."""
        for file in self._folder.glob("*"):
            is_kept = file.suffix == ".json" and (used is None or file.stem in used)
            if _OWN_FILE.fullmatch(file.name) and not is_kept:
                with suppress(OSError):  # on Windows, if a result that is linked to it is open
                    file.unlink()

    def remove_if_empty(self) -> None:
        with suppress(OSError):
            self._folder.rmdir()
            self._folder.parent.rmdir()


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
