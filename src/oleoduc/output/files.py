"""Reading results, and the summary of a folder."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from oleoduc.case.files.sources import note_read
from oleoduc.checks.summary import Summary
from oleoduc.checks.verdict import FAIL, overall
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, message_of, say
from oleoduc.output.folders.record import SUMMARY, Record
from oleoduc.output.folders.system import reason
from oleoduc.results.netcdf import load_result
from oleoduc.results.texts import MESSAGES, notes_of, recalled, with_messages
from oleoduc.results.upgrade import RESULT_FORMAT, upgrade
from oleoduc.studies.execution.memory import is_lack_of_memory
from oleoduc.studies.execution.notices import tell

Study = dict[str, list[Message]]  # its entry in the summary
_DAMAGED = OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError


def write_summary(
    scenarios: dict[str, Summary],
    folder: Path,
    studies: Mapping[str, Study] | None = None,
    latest: Sequence[str] | None = None,
    outdated_failures: Sequence[str] = (),
) -> None:
    """`latest` names the runs of the last command. The texts are English, and `messages` holds what is behind them."""
    studies = dict(studies or {})
    texts = [text for summary in scenarios.values() for text in _texts(summary)]
    texts += [text for study in studies.values() for notes in study.values() for text in notes]
    whole = {
        "format": RESULT_FORMAT,
        "verdict": folder_verdict(scenarios, studies),
        "latest": list(scenarios if latest is None else latest),
        "outdated_failures": list(outdated_failures),
        "scenarios": scenarios,
        "studies": studies,
    }
    text = json.dumps(with_messages(whole, texts), indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def study_entry(result: xr.Dataset) -> Study:
    return {key: notes_of(result, key) for key in ("failures", "conclusion") if key in result.attrs}


def failures_of(studies: Mapping[str, Study]) -> dict[str, list[Message]]:
    return {name: study["failures"] for name, study in studies.items() if study.get("failures")}


def folder_verdict(runs: Mapping[str, Summary], studies: Mapping[str, Study]) -> str:
    return FAIL if failures_of(studies) else overall(summary["verdict"] for summary in runs.values())


def _texts(summary: Summary) -> Iterator[object]:
    yield from (check["message"] for check in summary["checks"])
    yield from (*summary.get("warnings", ()), *summary.get("estimates", ()), summary.get("error"))


def read_summary(folder: Path) -> dict[str, Summary]:
    """The runs of the last command that made any."""
    stored = _stored_summary(folder)
    return {name: stored["scenarios"][name] for name in stored["latest"]}


def _stored_summary(folder: Path) -> dict[str, Any]:
    """With its texts as messages again."""
    stored = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    scenarios, recall = stored["scenarios"], partial(recalled, xr.Dataset(attrs={MESSAGES: stored.get(MESSAGES)}))
    stored["latest"] = [name for name in stored.get("latest", scenarios) if name in scenarios]
    for study in stored.setdefault("studies", {}).values():
        study |= {key: list(map(recall, notes)) for key, notes in study.items()}
    for name in scenarios:
        summary = scenarios[name]
        summary["checks"] = [check | {"message": recall(check["message"])} for check in summary["checks"]]
        summary |= {key: list(map(recall, summary[key])) for key in ("warnings", "estimates") if key in summary}
        summary |= {"error": recall(summary["error"])} if "error" in summary else {}
    return stored


def listed_runs(folder: Path) -> dict[str, Summary] | None:
    """All those in its summary, or None if that is missing or damaged."""
    try:
        return _stored_summary(folder)["scenarios"]
    except _DAMAGED:
        return None


def listed_studies(folder: Path) -> dict[str, Study]:
    return _stored_summary(folder)["studies"]


def read_result(path: Path) -> xr.Dataset:
    """As an input, which the command must then not replace."""
    result = opened_result(path)
    note_read(path)
    return result


def opened_result(path: Path) -> xr.Dataset:
    try:
        result = load_result(path)
    except (OSError, ValueError, RuntimeError) as error:
        if is_lack_of_memory(error):
            raise
        cause = say("cannot be read as netCDF ({reason}); run its command again", reason=reason(error))
        raise CaseError(at(path, cause)) from None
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
