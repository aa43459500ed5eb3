"""Adding results to a folder, whose summary and report then cover all that is current there."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from oleoduc.case.files.sources import tracking
from oleoduc.case.load import Case
from oleoduc.checks.summary import Summary, summarise
from oleoduc.checks.verdict import FAIL, PASS, overall
from oleoduc.errors import CaseError
from oleoduc.messages import say, some
from oleoduc.output.answer import worst_first
from oleoduc.output.display import Display
from oleoduc.output.files import (
    Study,
    failures_of,
    folder_verdict,
    is_solve,
    listed_runs,
    listed_studies,
    opened_result,
    read_summary,
    study_entry,
    write_summary,
)
from oleoduc.output.folders.namesakes import make_room
from oleoduc.output.folders.record import REPORT, RESULT, SUMMARY, Entry, file_names, owners
from oleoduc.output.folders.staging import Delivery, delivering
from oleoduc.output.report.folder import Contents, fill
from oleoduc.output.report.page import Report
from oleoduc.output.tables.table import Outcome
from oleoduc.studies.execution.cores import Cores
from oleoduc.studies.execution.notices import tell

_WITH_REPORT = ("run", "screen", "timing")
_WITH_VERDICT = ("steady", *_WITH_REPORT)


@contextmanager
def adding_to(
    out: Path, case: Case | None, command: str, display: Display, cores: Cores, expected: Iterable[str] = ()
) -> Iterator[tuple[Path, Report]]:
    """A scratch folder for the command's results and figures, and a report to which it adds its runs.

    If a file of the user's has one of the `expected` names, the command is refused before its work.
    """
    with tracking(case._sources if case else ()), delivering(out, case) as delivery:
        delivery.expect([*expected, *[SUMMARY] * (command in _WITH_VERDICT), *[REPORT] * (command in _WITH_REPORT)])
        report = Report(display, cores)
        yield delivery.scratch, report
        own, new = dict(report.summaries), delivery.results()
        if delivery.origin is not None:
            delivery.record.compare_with(delivery.origin, gives_verdict=command in _WITH_VERDICT)
        _describe(delivery, report, command)
        _complete_record(delivery)
        renamed = make_room(delivery, case.scenarios if case else ())
        with tempfile.TemporaryDirectory(dir=delivery.scratch) as spare:
            contents = _contents(delivery, new, renamed, Path(spare))
            if command in _WITH_VERDICT:
                runs, studies = _with_new_runs(delivery, report, contents, command)
            else:
                runs, studies = _with_new_study(delivery, report, contents, renamed)
    verdicts = [run["verdict"] for run in own.values()] or [FAIL if set(new) & set(failures_of(studies)) else PASS]
    _tell_if_worse(overall(verdicts), runs, studies)


def _describe(delivery: Delivery, report: Report, command: str) -> None:
    """Record what each new run depends on. A file that is named after no result goes with the study."""
    results = delivery.results()
    studies = [name for name in results if name not in report.summaries]
    for file in file_names(delivery.scratch):
        name, entry = file.removesuffix(RESULT), delivery.new_entry(owners(file, results) or studies or results)
        if delivery.origin is not None and name in report.regimes:
            entry.inputs = delivery.origin.inputs(report.regimes[name], None if command == "timing" else name)
        elif delivery.origin is not None and file.endswith(RESULT) and command == "screen":
            entry.inputs = delivery.origin.inputs(None, "")
        delivery.entries[file] = replace(
            entry, command=command, verdict=report.summaries.get(name, {}).get("verdict", "")
        )


def _complete_record(delivery: Delivery) -> None:
    """Version 0.1 did not record the verdicts."""
    for name, entry in delivery.record.results().items():
        if entry.verdict is None:
            with suppress(CaseError):
                result = opened_result(delivery.folder / (name + RESULT))
                entry.verdict = summarise(result)["verdict"] if is_solve(result) else ""


def _contents(delivery: Delivery, new: list[str], renamed: dict[str, str], spare: Path) -> Contents:
    """As they will be when the delivery is complete."""
    earlier = {name: entry for name, entry in delivery.record.results().items() if name not in delivery.dropped}
    staged = {name: delivery.entries[name + RESULT] for name in (*new, *renamed.values())}
    files = {path.stem: path for path in delivery.folder.glob(f"*{RESULT}") if path.stem not in delivery.dropped}
    files |= {name: delivery.scratch / (name + RESULT) for name in staged}
    entries = earlier | staged
    current = [name for name, entry in entries.items() if not entry.outdated]
    return Contents(files, entries, current, spare, figures=dict.fromkeys(new, delivery.scratch))


def _with_new_runs(
    delivery: Delivery, report: Report, contents: Contents, command: str
) -> tuple[dict[str, Summary], dict[str, Study]]:
    own, summary = list(report.summaries), delivery.record.entries.get(SUMMARY)
    if summary is not None and not summary.outdated:
        contents.take_errors(listed_runs(delivery.folder) or {})
    with_report = command in _WITH_REPORT or delivery.record.wrote(REPORT)
    fill(report, contents, with_figures=with_report)
    runs = worst_first(report.summaries)
    latest = [name for name in (runs if command == "screen" else report.order or own) if name in own]
    runs = {name: runs[name] for name in latest} if len(runs) == len(own) else runs
    write_summary(runs, delivery.scratch, report.studies, latest, contents.outdated_failures())
    for caution in report.cautions:
        tell(caution)
    if with_report:
        report.write(delivery.scratch)
    inputs = delivery.origin.inputs("", "") if delivery.origin else {}
    delivery.entries |= dict.fromkeys((SUMMARY, REPORT), replace(delivery.new_entry(list(runs)), inputs=inputs))
    return runs, report.studies


def _with_new_study(
    delivery: Delivery, report: Report, contents: Contents, renamed: dict[str, str]
) -> tuple[dict[str, Summary], dict[str, Study]]:
    """A study leaves the runs as they are listed. The report is made again only if it would change."""
    folder, record = delivery.folder, delivery.record
    if not record.wrote(SUMMARY) or not (listed := listed_runs(folder)):
        return {}, {}
    runs, before = {renamed.get(name, name): run for name, run in listed.items()}, listed_studies(folder)
    studies = {renamed.get(name, name): study for name, study in before.items()}
    studies |= {name: study_entry(opened_result(contents.files[name])) for name in contents.figures}
    studies = {name: study for name, study in studies.items() if name in contents.current}
    latest = [renamed.get(name, name) for name in read_summary(folder)]
    failed = [name for name in contents.outdated_failures() if name not in runs]
    write_summary(runs, delivery.scratch, studies, latest, failed)
    if record.wrote(REPORT) and (failures_of(studies) != failures_of(before) or runs.keys() != listed.keys()):
        contents.current += [name for name in runs if name in contents.files and name not in contents.current]
        contents.take_errors(runs)
        fill(report, contents)
        if report.summaries:
            report.write(delivery.scratch)
    for name in (SUMMARY, REPORT):
        delivery.entries[name] = replace(record.entries.get(name) or Entry(""), shows=list(runs))
    return ({}, {}) if record.entries[SUMMARY].outdated else (runs, studies)


def _tell_if_worse(own: str, runs: dict[str, Summary], studies: dict[str, Study]) -> None:
    if not runs or (verdict := folder_verdict(runs, studies)) == own or overall([own, verdict]) == own:
        return
    causes = [*(name for name, run in runs.items() if run["verdict"] == verdict), *failures_of(studies)]
    tell(
        say(
            "The folder's verdict is {verdict}, because of these earlier results: {names}.",
            verdict=Outcome.of_verdict(verdict).text,
            names=some(causes, 4),
        )
    )
