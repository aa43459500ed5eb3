"""The report of a folder of results."""

import os
import tempfile
from pathlib import Path

import xarray as xr

from oleoduc.checks.summary import no_result, summarise
from oleoduc.errors import CaseError
from oleoduc.messages import at, joined, say, some
from oleoduc.output.display import Display
from oleoduc.output.files import is_solve, listed_runs, read_result
from oleoduc.output.folders.record import Record
from oleoduc.output.folders.staging import SUMMARY, staged
from oleoduc.output.report.page import REPORT, Report
from oleoduc.results.netcdf import load_result
from oleoduc.results.texts import texts_of
from oleoduc.studies.execution.notices import tell
from oleoduc.studies.execution.pool import Pool

SCREENING = "screen.nc"
_WORST_SHOWN = 2


def write_report(folder: str | os.PathLike[str], *, units: str = "metric", language: str | None = None) -> Path:
    """Make a folder's report.html again from its netCDF files, in any language and units.

    Args:
        folder: A folder that `steady`, `run` or `screen` wrote. If several did, only the latest is reported.
        units: `"metric"` or `"us"`, for the report. Results are always in SI.
        language: `"en"` or `"fr"`. By default it is that of `OLEODUC_LANGUAGE`, or else English.

    Returns:
        The path of the report.

    Raises:
        CaseError: The folder holds no such results, or one of them is missing or damaged.
    """
    folder, shown = Path(folder), Display(units, language)
    if not folder.is_dir():
        raise CaseError(at(folder, say("is not a folder; give the one that --out named")))
    runs: list[str] = []
    with (
        staged(folder, kind="report", shows=runs) as scratch,
        tempfile.TemporaryDirectory(dir=scratch) as figures,
        Pool() as pool,
    ):
        report = Report(shown, pool)
        _fill(report, folder, Path(figures))
        report.write(scratch)
        runs += report.summaries
    return folder / REPORT


def _fill(report: Report, folder: Path, figures: Path) -> None:
    every = {path.stem: path for path in sorted(folder.glob("*.nc"))}
    listed, record, screening = listed_runs(folder), Record(folder), None
    outdated = [name for name, path in every.items() if record.is_outdated(path.name)]
    files = {name: path for name, path in every.items() if listed is not None or name not in outdated}
    if listed is None and (folder / SUMMARY).exists():
        if len(files) > 1 and not all(record.is_unchanged(path.name) for path in files.values()):
            cause = say("is damaged, so the last results cannot be told from earlier ones; run their command again")
            raise CaseError(at(folder / SUMMARY, cause))
        tell(say("{file} is damaged, so the report has every result that is not outdated.", file=folder / SUMMARY))
    if "screen" in files and "governing_scenario" in (found := read_result(files["screen"])):
        del files["screen"], every["screen"]
        if listed is None or set(listed) == set(found["scenario"].values):
            screening, listed = found, found["scenario"].values.tolist()
    errors = {} if screening is None else dict(zip(listed or (), texts_of(screening, "error"), strict=True))

    for name in files if listed is None else listed:
        if errors.get(name):
            report.add(name, no_result(errors[name]), None)
        elif name not in files:
            cause = say("is missing, and the report would not be whole; run it again")
            raise CaseError(at(f"{folder / name}.nc", cause))
        elif is_solve(result := read_result(files[name])):
            report.add(name, summarise(result), result)
            if screening is None:
                report.detail(name, result, figures)
    if not report.summaries:
        raise CaseError(at(folder, say("holds no result of `run`, `screen` or `steady`; give the folder of one")))
    if screening is not None:
        add_worst(report, screening, folder, figures)
    if others := [path.name for name, path in every.items() if name not in report.summaries]:
        report.remarks.append(say("Left out, as they come from other commands: {others}.", others=joined(others)))
    if old := [every[name].name for name in outdated if name in report.summaries]:
        remark = say("Outdated, as the folder now has results of another case: {files}", files=some(old, 8))
        report.remarks.append(remark)
        tell(remark)


def add_worst(report: Report, screening: xr.Dataset, results: Path, figures: Path) -> None:
    """The combined envelope; and in full the first few of the ranking, and the first to fail each check."""
    report.combine(screening, figures)
    ran = screening.isel(scenario=screening["error"].values == "")
    names, first_to_fail = ran["scenario"].values.tolist(), dict[str, str]()
    for name, checks in zip(names, ran["failed_checks"].values.tolist(), strict=True):
        for check in filter(None, checks.split(", ")):
            first_to_fail.setdefault(check, name)
    shown = dict.fromkeys([*names[:_WORST_SHOWN], *first_to_fail.values()])
    for name in shown:
        report.detail(name, load_result(results / f"{name}.nc"), figures)
    if len(names) > len(shown):
        report.remarks.append(
            say(
                "Figures and event logs are those of the {worst_shown} runs with the least margin, and of the first "
                "to fail each check. For another's, copy it from scenarios.toml into the case and run it alone.",
                worst_shown=_WORST_SHOWN,
            )
        )
