"""The report of a folder of results."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr

from oleoduc.checks.summary import Summary, no_result, summarise
from oleoduc.checks.verdict import FAIL
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, message_of, say, some
from oleoduc.output.display import Display
from oleoduc.output.files import folder_verdict, is_solve, listed_runs, opened_result, read_summary, study_entry
from oleoduc.output.folders.record import REPORT, RESULT, SUMMARY, Entry, Record
from oleoduc.output.folders.staging import staged
from oleoduc.output.report.page import Report
from oleoduc.results.texts import notes_of, texts_of
from oleoduc.studies.execution.cores import Cores
from oleoduc.studies.execution.notices import tell

SCREENING = "screen"
_WORST_SHOWN, _MOST_NAMED = 2, 8


@dataclass
class Contents:
    """The results of a folder, by name."""

    files: dict[str, Path]
    entries: dict[str, Entry]
    current: list[str]  # those to report
    spare: Path  # a folder for the figures that only the report needs
    figures: dict[str, Path] = field(default_factory=dict)  # for each new result, the folder of its figures
    errors: dict[str, Message] = field(default_factory=dict)  # of the runs that gave no result

    def outdated_failures(self) -> list[str]:
        return [name for name, entry in self.entries.items() if entry.verdict == FAIL and name not in self.current]

    def take_errors(self, runs: Mapping[str, Summary]) -> None:
        self.errors |= {name: run["error"] for name, run in runs.items() if "error" in run}


def write_report(folder: str | os.PathLike[str], *, units: str = "metric", language: str | None = None) -> Path:
    """Make a folder's report.html again from its netCDF files, in any language and units.

    Args:
        folder: A folder that `steady`, `run`, `screen` or `timing` wrote. Every current result in it is reported.
        units: `"metric"` or `"us"`, for the report. Results are always in SI.
        language: `"en"` or `"fr"`. By default it is that of `OLEODUC_LANGUAGE`, or else English.

    Returns:
        The path of the report.

    Raises:
        CaseError: The folder holds no such results, or one of them is missing or damaged.
    """
    remake_report(Path(folder), Display(units, language))
    return Path(folder) / REPORT


def remake_report(folder: Path, display: Display) -> str:
    """Returns the folder's verdict."""
    if not folder.is_dir():
        raise CaseError(at(folder, say("is not a folder; give the one that --out named")))
    runs: list[str] = []
    with (
        staged(folder, kind="report", shows=runs) as scratch,
        tempfile.TemporaryDirectory(dir=scratch) as spare,
        Cores() as pool,
    ):
        report = Report(display, pool)
        if unread := fill(report, _stored(folder, Path(spare))):
            raise unread[0]
        if not report.summaries:
            raise CaseError(at(folder, say("holds no result of `run`, `screen` or `steady`; give the folder of one")))
        report.write(scratch)
        runs += report.summaries
    return folder_verdict(report.summaries, report.studies)


def _stored(folder: Path, spare: Path) -> Contents:
    """Current are the runs in the summary, and whatever the record knows to be so."""
    files = {path.stem: path for path in sorted(folder.glob(f"*{RESULT}"))}
    listed, record = listed_runs(folder), Record(folder)
    if listed is None:
        current = [name for name, path in files.items() if not record.is_outdated(path.name)]
        if (folder / SUMMARY).exists():
            if len(current) > 1 and not all(record.is_unchanged(name + RESULT) for name in current):
                cause = say("is damaged, so the last results cannot be told from earlier ones; run their command again")
                raise CaseError(at(folder / SUMMARY, cause))
            tell(say("{file} is damaged, so the report has every result that is not outdated.", file=folder / SUMMARY))
        return Contents(files, record.results(), current, spare)

    for name, run in listed.items():
        if name not in files and "error" not in run:
            cause = say("is missing, and the report would not be whole; run it again")
            raise CaseError(at(f"{folder / name}.nc", cause))
    # The latest come first, as the first run gives the title block.
    current = [name for name in dict.fromkeys([*read_summary(folder), *listed]) if "error" not in listed[name]]
    current += [name for name, entry in record.results().items() if not entry.outdated and name not in current]
    if SCREENING in files and SCREENING not in current:
        screening = opened_result(files[SCREENING])
        current += [SCREENING] * (_is_screening(screening) and set(screening["scenario"].values) <= set(listed))
    contents = Contents(files, record.results(), current, spare)
    contents.take_errors(listed)
    return contents


def fill(report: Report, contents: Contents, with_figures: bool = True) -> list[CaseError]:
    """Add the current results that the report lacks. Returns the errors of unreadable ones, which are inconclusive."""
    screening, figures, unread, errors = None, contents.spare, [], {}
    upsets = {name for name, entry in contents.entries.items() if entry.command == "screen"}
    for name in sorted(contents.current, key=lambda name: name != SCREENING):
        is_drawn = with_figures and name not in upsets and not report.has_detail(name)
        if name in report.regimes:
            if is_drawn:
                report.detail(name, opened_result(contents.files[name]), contents.spare)
            continue
        gave_no_result_since = name in report.summaries or name in contents.errors
        if gave_no_result_since and contents.entries.get(name, Entry("")).verdict != FAIL:
            continue
        try:
            result = opened_result(contents.files[name])
        except CaseError as error:
            report.add(name, no_result(message_of(error)), None)
            unread.append(error)
            continue
        if is_solve(result):
            report.add(name, summarise(result), result)
            if is_drawn:
                report.detail(name, result, contents.spare)
        elif "oleoduc_version" in result.attrs:
            report.studies[name] = study_entry(result)
            if _is_screening(result) and screening is None:
                screening, figures = result, contents.figures.get(name, figures)
                errors = dict(zip(result["scenario"].values.tolist(), texts_of(result, "error"), strict=True))
                upsets |= {each for each in errors if not contents.entries.get(each, Entry("")).command}
            elif "worst_delay" in result:
                report.remarks += notes_of(result, "conclusion")
    for name, cause in (errors | contents.errors).items():
        if cause and name not in report.summaries:
            report.add(name, no_result(cause), None)
    if screening is not None and "conclusion" in screening.attrs:  # that of only some upsets
        report.cautions += notes_of(screening, "conclusion")
    if screening is not None and with_figures:
        _add_worst(report, screening, contents, figures)
    _name_the_rest(report, contents)
    return unread


def _is_screening(result: xr.Dataset) -> bool:
    return "governing_scenario" in result


def _add_worst(report: Report, screening: xr.Dataset, contents: Contents, figures: Path) -> None:
    """The combined envelope; and in full the first few of the ranking, and the first to fail each check."""
    report.combine(screening, figures)
    ran = screening.isel(scenario=[name in report.regimes for name in screening["scenario"].values.tolist()])
    names, first_to_fail = ran["scenario"].values.tolist(), dict[str, str]()
    for name, checks in zip(names, ran["failed_checks"].values.tolist(), strict=True):
        for check in filter(None, checks.split(", ")):
            first_to_fail.setdefault(check, name)
    shown = dict.fromkeys([*names[:_WORST_SHOWN], *first_to_fail.values()])
    for name in shown:
        report.detail(name, opened_result(contents.files[name]), figures)
    if len(names) > len(shown):
        report.remarks.append(
            say(
                "Figures and event logs are those of the {worst_shown} runs with the least margin, and of the first "
                "to fail each check. For another's, copy it from scenarios.toml into the case and run it alone.",
                worst_shown=_WORST_SHOWN,
            )
        )


def _name_the_rest(report: Report, contents: Contents) -> None:
    """The results that the report leaves out as they are not current, and those that it shows all the same."""
    if others := [name + RESULT for name in sorted(contents.files) if name not in contents.current]:
        remark = say("Left out, as they are outdated or of unknown origin: {files}.", files=some(others, _MOST_NAMED))
        report.remarks.append(remark)
    if failed := contents.outdated_failures():
        caution = say("Failed before the case changed, and not run again since: {runs}.", runs=some(failed, 4))
        report.cautions.append(caution)
    old = [name + RESULT for name, entry in contents.entries.items() if entry.outdated and name in report.regimes]
    if old:
        remark = say("Outdated, as the folder now has results of another case: {files}", files=some(old, _MOST_NAMED))
        report.remarks.append(remark)
        tell(remark)
