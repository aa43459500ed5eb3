"""The report: one page that needs no other file. It takes results one at a time, and keeps only what it shows."""

import base64
import json
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup

from oleoduc import __version__
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import doubtful, failed, unchecked
from oleoduc.messages import Message, all_of, amount, at, joined, say, say_as, sentence, some
from oleoduc.output.answer import least_margin, next_steps, standing_time, tally, worst_first
from oleoduc.output.display import COUNT, SECONDS, Display, Numbers
from oleoduc.output.figures.gradient import gradient_drawings
from oleoduc.output.figures.record import record_drawings
from oleoduc.output.figures.style import Drawing, heading
from oleoduc.output.figures.traces import trace_drawings
from oleoduc.output.files import Study, failures_of, folder_verdict
from oleoduc.output.folders.record import REPORT
from oleoduc.output.forces import forces_table
from oleoduc.output.report.inputs import Inputs
from oleoduc.output.report.title_block import TitleBlock
from oleoduc.output.report.wave import wave_data
from oleoduc.output.tables.coverage import coverage_table
from oleoduc.output.tables.logic import Logic, cause_and_effect, logic_of
from oleoduc.output.tables.record import record_method, record_table
from oleoduc.output.tables.result import cavity_table, event_table, findings_table, leak_table, steady_tables
from oleoduc.output.tables.surge import (
    governing_table,
    lifts_table,
    outcome_table,
    relief_settings_table,
    verdict_table,
)
from oleoduc.output.tables.table import Cell, Outcome, Table
from oleoduc.output.text import printable
from oleoduc.results.texts import notes_of, text_of
from oleoduc.studies.execution.cores import Cores, value_of
from oleoduc.studies.records.comparison import compared_with_record

_MODELS = {
    "vapour": say_as("model of cavities", "vapour"),
    "gas": say_as("model of cavities", "gas"),
    "none": say_as("model of cavities", "none"),
    "steady": say_as("model of friction", "steady"),
    "quasi-steady": say_as("model of friction", "quasi-steady"),
    "unsteady": say_as("model of friction", "unsteady"),
}


@dataclass(frozen=True)
class _Detail:
    name: str
    gradients: list[Future[bytes]]
    traces: list[Future[bytes]]
    tables: list[Table]
    events: Table | None
    wave: dict[str, Any] | None


@dataclass(frozen=True)
class _Record:
    figures: list[Future[bytes]]
    errors: Table
    method: list[Message]
    warnings: list[Message]


class Report:
    def __init__(self, display: Display, pool: Cores) -> None:
        """Its figures are drawn in `pool`, and only `write` waits for them."""
        self.summaries: dict[str, Summary] = {}
        self.regimes: dict[str, str] = {}  # of each run that gave a result
        self.order: list[str] = []  # of the command's own runs, if they are added in another
        self.studies: dict[str, Study] = {}
        self.cautions: list[Message] = []  # beside the verdict
        self.remarks: list[Message] = []
        self._display, self._pool, self._inputs = display, pool, Inputs()
        self._details: list[_Detail] = []
        self._records: dict[str, _Record] = {}
        self._facts: dict[str, dict[str, str]] = {}
        self._reliefs: dict[tuple[Cell, ...], None] = {}
        self._relief_headings: list[str | Numbers] = []
        self._combined: tuple[list[Future[bytes]], Table] | None = None
        self._logic: dict[Logic, list[str]] = {}
        self._not_tried: list[Message] = []
        self._coverage = Table([], [])
        self._title_block: dict[str, Any] = {}

    def add(self, name: str, summary: Summary, result: xr.Dataset | None) -> None:
        """A run, for the tables. One that failed has no result."""
        self.summaries[name] = summary
        if result is None:
            return
        case = json.loads(result.attrs["case"])
        self.regimes[name], title_block = result.attrs["regime"], case.pop("report", None)
        self._title_block = self._title_block or title_block or {}
        self._inputs.add(name, result.attrs["regime"], case)
        keys = "title", "oleoduc_version", "cavitation", "friction", "grid"
        self._facts[name] = {key: text_of(result, key) for key in keys}
        for logic in logic_of(result):
            self._logic.setdefault(logic, []).append(result.attrs["regime"])
        settings = relief_settings_table(result, self._display)
        self._relief_headings = list(settings.headings)
        self._reliefs |= dict.fromkeys(map(tuple, settings.rows))

    def detail(self, name: str, result: xr.Dataset, folder: Path) -> None:
        """Show a run in full. Its figures are left in `folder`."""
        if self.has_detail(name):
            return
        display, gradients = self._display, self._start(gradient_drawings(result, folder, name, self._display))
        findings = findings_table(findings_of(self.summaries[name]), display)
        if "max_pressure" not in result:
            self._details.append(_Detail(name, gradients, [], [findings, *steady_tables(result, display)], None, None))
            return
        tables = [findings, cavity_table(result, display, most=None), leak_table(result, display)]
        traces = self._start(trace_drawings(result, folder, name, display))
        self._details.append(
            _Detail(name, gradients, traces, tables, event_table(result, display), wave_data(result, display))
        )
        if (compared := compared_with_record(result)) is not None:
            figures = self._start(record_drawings(compared, heading(result), folder, f"{name}_record", display))
            notes = record_method(compared), notes_of(compared, "warnings")
            self._records[name] = _Record(figures, record_table(compared, display), *notes)

    def has_detail(self, name: str) -> bool:
        return any(detail.name == name for detail in self._details)

    def combine(self, screening: xr.Dataset, folder: Path) -> None:
        figures = self._start(gradient_drawings(screening, folder, "screen", self._display))
        self._combined = figures, governing_table(screening, self._display)
        self._not_tried = notes_of(screening, "not_tried")
        self._coverage = coverage_table(screening)

    def write(self, folder: Path) -> None:
        display = self._display
        runs = worst_first(self.summaries)
        facts = [self._facts[name] for name in runs if name in self._facts]
        page = (
            _environment(display)
            .get_template("report.html")
            .generate(
                title=facts[0]["title"] if facts else "",
                language=display.language,
                title_block=TitleBlock.of(self._title_block),
                outcome=Outcome.of_verdict(folder_verdict(runs, self.studies)),
                failed_studies=failures_of(self.studies),
                headline=[sentence(tally(runs)), *least_margin(runs), *standing_time(runs), *self.cautions],
                steps=next_steps(runs),
                not_tried=self._not_tried,
                coverage=self._coverage,
                remarks=self.remarks,
                ranking=verdict_table(runs, display),
                violations=outcome_table(runs, failed, display),
                doubts=outcome_table(runs, doubtful, display),
                accepted=outcome_table(runs, lambda found: [finding for finding in found if finding.accepted], display),
                evidence=_notes({name: _evidence(summary) for name, summary in runs.items()}),
                unchecked=_notes({name: _unchecked(summary) for name, summary in runs.items()}),
                warnings=_notes({name: summary.get("warnings", []) for name, summary in runs.items()}),
                estimates=_notes({name: summary.get("estimates", []) for name, summary in runs.items()}),
                combined=self._combined,
                details=sorted(self._details, key=lambda detail: list(runs).index(detail.name)),
                records={name: self._records[name] for name in runs if name in self._records},
                reliefs=Table(self._relief_headings, sorted(self._reliefs)),
                logic=cause_and_effect(self._logic),
                forces=forces_table(runs, display),
                lifts=lifts_table(runs, display),
                inputs=self._inputs.sections(list(runs)),
                grids=self._grid_table(runs),
                computed_by=all_of(sorted({entry["oleoduc_version"] for entry in facts})),
                version=__version__,
            )
        )
        with (folder / REPORT).open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(page)

    def _start(self, drawings: list[Drawing]) -> list[Future[bytes]]:
        return [self._pool.submit(drawing.for_report) for drawing in drawings]

    def _grid_table(self, runs: dict[str, Summary]) -> Table:
        rows = [
            (
                name,
                amount(summary["duration"], ".6g"),
                amount(summary["time_step"], ".4g"),
                amount(summary["reaches"], ","),
                joined(
                    _MODELS.get(self._facts[name][key], self._facts[name][key]) for key in ("cavitation", "friction")
                ),
                joined([self._facts[name]["grid"], *_grid_check(summary)], " "),
            )
            for name, summary in runs.items()
            if "time_step" in summary
        ]
        numbers = SECONDS.column(say("Duration")), SECONDS.column(say("Step")), COUNT.column(say("Reaches"))
        return Table((say("Scenario"), *numbers, say("Cavities, friction"), say("Adjusted and confirmed")), rows)


def _notes(by_run: dict[str, list[Message]]) -> Table:
    """Each text once, with the runs that it holds for."""
    runs_of: dict[Message, list[str]] = {}
    for name, texts in by_run.items():
        for text in dict.fromkeys(texts):
            runs_of.setdefault(text, []).append(name)
    rows = [
        (text, say_as("every run", "all") if len(runs) == len(by_run) else some(runs, 6 if len(runs) <= 6 else 4))
        for text, runs in runs_of.items()
    ]
    return Table((say("Note"), say("Runs")), rows)


def _unchecked(summary: Summary) -> list[Message]:
    found = unchecked(findings_of(summary))
    return [at(f"{finding.check} {finding.device or ''}".strip(), finding.message) for finding in found]


def _evidence(summary: Summary) -> list[Message]:
    found = (finding for finding in findings_of(summary) if finding.check == "estimates" and finding.passed)
    return [sentence(finding.message) for finding in found if not finding.accepted]


def _grid_check(summary: Summary) -> list[Message]:
    labels = {"grid": say("Grid"), "peak_passed": say_as("of a run", "Length")}
    found = (finding for finding in findings_of(summary) if finding.check in labels)
    return [sentence(at(labels[finding.check], finding.message)) for finding in found]


def _embedded(figure: Future[bytes]) -> str:
    return Markup(base64.b64encode(value_of(figure)).decode())


def _environment(display: Display) -> jinja2.Environment:
    def shown(value: object) -> object:
        """Of everything that the page prints."""
        if not isinstance(value, str) or isinstance(value, Markup):
            return value
        return printable(display(value)).replace("« ", "«\u00a0").replace(" »", "\u00a0»")  # no line ends there

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("oleoduc.output.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=shown,
    )
    environment.globals["say"] = say
    environment.filters["shown"] = shown
    environment.tests["numbers"] = lambda column: isinstance(column, Numbers)
    environment.filters["embedded"] = _embedded
    environment.tests["outcome"] = lambda cell: isinstance(cell, Outcome)
    return environment
