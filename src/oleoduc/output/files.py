"""Reading results, and the summary of a folder."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import xarray as xr

from oleoduc.case.files.sources import note_read
from oleoduc.checks.summary import Summary
from oleoduc.errors import CaseError
from oleoduc.messages import at, message_of, say
from oleoduc.output.folders.record import Record
from oleoduc.output.folders.staging import SUMMARY
from oleoduc.output.folders.system import reason
from oleoduc.results.netcdf import load_result
from oleoduc.results.texts import MESSAGES, recalled, with_messages
from oleoduc.results.upgrade import RESULT_FORMAT, upgrade
from oleoduc.studies.execution.memory import is_lack_of_memory
from oleoduc.studies.execution.notices import tell


def write_summary(scenarios: dict[str, Summary], folder: Path) -> None:
    """As in a result, the texts are English, and `messages` holds what is behind them."""
    texts = (text for summary in scenarios.values() for text in _texts(summary))
    text = json.dumps(
        with_messages({"format": RESULT_FORMAT, "scenarios": scenarios}, texts), indent=2, allow_nan=False
    )
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def _texts(summary: Summary) -> Iterator[object]:
    yield from (check["message"] for check in summary["checks"])
    yield from (*summary.get("warnings", ()), *summary.get("estimates", ()), summary.get("error"))


def read_summary(folder: Path) -> dict[str, Summary]:
    """With its texts as messages again."""
    stored = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    scenarios, recall = stored["scenarios"], partial(recalled, xr.Dataset(attrs={MESSAGES: stored.get(MESSAGES)}))
    for name in scenarios:
        summary = scenarios[name]
        summary["checks"] = [check | {"message": recall(check["message"])} for check in summary["checks"]]
        summary |= {key: list(map(recall, summary[key])) for key in ("warnings", "estimates") if key in summary}
        summary |= {"error": recall(summary["error"])} if "error" in summary else {}
    return scenarios


def listed_runs(folder: Path) -> list[str] | None:
    """Those in its summary, or None if that is missing or damaged."""
    try:
        return list(read_summary(folder))
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def read_result(path: Path) -> xr.Dataset:
    try:
        result = load_result(path)
    except (OSError, ValueError, RuntimeError) as error:
        if is_lack_of_memory(error):
            raise
        cause = say("cannot be read as netCDF ({reason}); run its command again", reason=reason(error))
        raise CaseError(at(path, cause)) from None
    note_read(path)
    try:
        return upgrade(result)
    except CaseError as error:
        raise CaseError(at(path, message_of(error))) from None


def marked_if_outdated(result: xr.Dataset, file: Path) -> xr.Dataset:
    """If the file that it was read from is or may be outdated, the user is told, and an attribute says so."""
    record = Record(file.parent)
    if record.is_outdated(file.name):
        doubt = say("is outdated, as its folder now has results of another case")
    elif (
        is_solve(result)
        and file.name not in record.entries
        and file.stem not in (listed_runs(file.parent) or [file.stem])
    ):
        doubt = say("may be outdated, as it is not among the last runs made in its folder")
    else:
        return result
    tell(say("Warning: {text}", text=at(file, doubt)))
    return result.assign_attrs(outdated=at(file.name, doubt))


def is_solve(result: xr.Dataset) -> bool:
    """Of one steady state or one transient, and not of a study."""
    return {"case", "scenario"} <= result.attrs.keys() and {"steady_pressure", "block"} <= result.keys()
