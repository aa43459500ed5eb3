"""Result files. They are made aside and moved into place together, so a failure leaves earlier results as they were."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from oleoduc.case.files.sources import note_read, was_read
from oleoduc.case.schema.installation import FORMAT
from oleoduc.errors import CaseError
from oleoduc.results.netcdf import load_result

SUMMARY = "summary.json"


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder, whose files replace those in `folder` if the block ends well. The summary goes last."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            yield Path(scratch)
            files = sorted(Path(scratch).iterdir(), key=lambda file: file.name == SUMMARY)
            for file in files:
                if (folder / file.name).is_dir():
                    raise CaseError(f"{folder / file.name}: is a folder, where a result should go; move it away")
                if was_read(folder / file.name):
                    raise CaseError(
                        f"{folder / file.name}: is an input, and a result of that name would replace it; "
                        "choose another --out, or rename it"
                    )
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        raise CaseError(
            f"{folder}: results cannot be written ({error.strerror or error}); choose another --out, or make room"
        ) from None
    finally:
        for path in created:
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()


def write_summary(scenarios: dict[str, dict[str, Any]], folder: Path) -> None:
    text = json.dumps({"format": FORMAT, "scenarios": scenarios}, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def read_summary(folder: Path) -> dict[str, dict[str, Any]]:
    return json.loads((folder / SUMMARY).read_text(encoding="utf-8"))["scenarios"]


def left_over(folder: Path, written: Iterable[str]) -> list[str]:
    """A line on the results of earlier commands that still lie in the folder, if there are any."""
    older = sorted({path.name for path in (*folder.glob("*.nc"), *folder.glob("report.html"))} - set(written))
    listed = ", ".join(older[:5]) + (f" and {len(older) - 5} more" if len(older) > 5 else "")
    return [f"From earlier commands, and not brought up to date: {listed}"] if older else []


def read_result(path: Path) -> xr.Dataset:
    try:
        result = load_result(path)
    except (OSError, ValueError, RuntimeError) as error:
        raise CaseError(f"{path}: cannot be read as netCDF ({error}); run its command again") from None
    note_read(path)
    if "oleoduc_version" in result.attrs and result.attrs.get("format") != FORMAT:
        raise CaseError(f"{path}: has format {result.attrs.get('format')}, and this version reads {FORMAT}; upgrade it")
    return result


def is_solve(result: xr.Dataset) -> bool:
    """Of one steady state or one transient, and not of a study."""
    return {"case", "scenario"} <= result.attrs.keys() and {"steady_pressure", "block"} <= result.keys()
