"""The report: one page that needs no other file. It takes results one at a time, and keeps only what it shows."""

import base64
import json
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr

from oleoduc import __version__
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import doubtful, failed, overall
from oleoduc.output.answer import least_margin, next_steps, sentence, tally, worst_first
from oleoduc.output.display import Units
from oleoduc.output.figures.gradient import gradient_drawings
from oleoduc.output.figures.style import Drawing
from oleoduc.output.figures.traces import trace_drawings
from oleoduc.output.report.inputs import Inputs
from oleoduc.output.report.wave import wave_data
from oleoduc.output.tables.result import cavity_table, event_table, findings_table, leak_table, steady_tables
from oleoduc.output.tables.surge import (
    governing_table,
    lifts_table,
    outcome_table,
    relief_settings_table,
    verdict_table,
)
from oleoduc.output.tables.table import Outcome, Table
from oleoduc.output.text import printable
from oleoduc.studies.execution.pool import Pool, value_of

REPORT = "report.html"


@dataclass(frozen=True)
class _Detail:
    name: str
    gradients: list[Future[Path]]
    traces: list[Future[Path]]
    tables: list[Table]
    events: Table | None
    wave: dict[str, Any] | None


class Report:
    def __init__(self, units: Units, pool: Pool) -> None:
        """Its figures are drawn in `pool`, and only `write` waits for them."""
        self.summaries: dict[str, Summary] = {}
        self.remarks: list[str] = []
        self._units, self._pool, self._inputs = units, pool, Inputs()
        self._details: list[_Detail] = []
        self._facts: dict[str, dict[str, str]] = {}
        self._reliefs: dict[tuple[str, ...], None] = {}
        self._relief_headings: list[str] = []
        self._combined: tuple[list[Future[Path]], Table] | None = None
        self._not_tried: list[str] = []

    def add(self, name: str, summary: Summary, result: xr.Dataset | None) -> None:
        """A run, for the tables. One that failed has no result."""
        self.summaries[name] = summary
        if result is None:
            return
        self._inputs.add(name, result.attrs["regime"], json.loads(result.attrs["case"]))
        keys = "title", "oleoduc_version", "cavitation", "friction", "grid"
        self._facts[name] = {key: result.attrs.get(key, "") for key in keys}
        settings = relief_settings_table(result, self._units)
        self._relief_headings = list(settings.headings)
        self._reliefs |= dict.fromkeys(tuple(map(str, row)) for row in settings.rows)

    def detail(self, name: str, result: xr.Dataset, folder: Path) -> None:
        """Show a run in full. Its figures are left in `folder`."""
        units, gradients = self._units, self._start(gradient_drawings(result, folder, name, self._units))
        findings = findings_table(findings_of(self.summaries[name]), units)
        if "max_pressure" not in result:
            self._details.append(_Detail(name, gradients, [], [findings, *steady_tables(result, units)], None, None))
            return
        tables = [findings, cavity_table(result, units, most=None), leak_table(result, units)]
        traces = self._start(trace_drawings(result, folder, name, units))
        self._details.append(
            _Detail(name, gradients, traces, tables, event_table(result, units), wave_data(result, units))
        )

    def combine(self, screening: xr.Dataset, folder: Path) -> None:
        figures = self._start(gradient_drawings(screening, folder, "screen", self._units))
        self._combined = figures, governing_table(screening, self._units)
        self._not_tried = screening.attrs.get("not_tried", "").splitlines()

    def write(self, folder: Path) -> None:
        units = self._units
        runs = worst_first(self.summaries)
        facts = [self._facts[name] for name in runs if name in self._facts]
        page = (
            _environment()
            .get_template("report.html")
            .generate(
                title=facts[0]["title"] if facts else "",
                outcome=Outcome.of_verdict(overall(summary["verdict"] for summary in runs.values())),
                headline=[units.reword(line) for line in (sentence(tally(runs)), *least_margin(runs))],
                steps=[units.reword(step) for step in next_steps(runs)],
                not_tried=self._not_tried,
                remarks=self.remarks,
                ranking=verdict_table(runs, units),
                violations=outcome_table(runs, failed, units),
                doubts=outcome_table(runs, doubtful, units),
                accepted=outcome_table(runs, lambda found: [finding for finding in found if finding.accepted], units),
                evidence=self._notes({name: _evidence(summary) for name, summary in runs.items()}),
                unchecked=self._notes({name: _unchecked(summary) for name, summary in runs.items()}),
                warnings=self._notes({name: summary.get("warnings", []) for name, summary in runs.items()}),
                estimates=self._notes({name: summary.get("estimates", []) for name, summary in runs.items()}),
                combined=self._combined,
                details=sorted(self._details, key=lambda detail: list(runs).index(detail.name)),
                reliefs=Table(self._relief_headings, sorted(self._reliefs)),
                lifts=lifts_table(runs, units),
                inputs=self._inputs.sections(list(runs)),
                grids=self._grid_table(runs),
                computed_by=sorted({entry["oleoduc_version"] for entry in facts}),
                version=__version__,
            )
        )
        with (folder / REPORT).open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(page)

    def _start(self, drawings: list[Drawing]) -> list[Future[Path]]:
        return [self._pool.submit(drawing) for drawing in drawings]

    def _notes(self, by_run: dict[str, list[str]]) -> Table:
        """Each text once, with the runs that it holds for."""
        runs_of: dict[str, list[str]] = {}
        for name, texts in by_run.items():
            for text in dict.fromkeys(texts):
                runs_of.setdefault(self._units.reword(text), []).append(name)
        rows = [(text, "all" if len(runs) == len(by_run) else _some(runs)) for text, runs in runs_of.items()]
        return Table(("Note", "Runs"), rows)

    def _grid_table(self, runs: dict[str, Summary]) -> Table:
        rows = [
            (
                name,
                f"{summary['duration']:.6g}",
                f"{summary['time_step']:.4g}",
                f"{summary['reaches']:,}",
                "{cavitation}, {friction}".format_map(self._facts[name]),
                self._units.reword(" ".join([self._facts[name]["grid"], *_grid_check(summary)])),
            )
            for name, summary in runs.items()
            if "time_step" in summary
        ]
        return Table(
            ("Scenario", "Duration, s>", "Step, s>", "Reaches>", "Cavities, friction", "Adjusted and confirmed"), rows
        )


def _some(runs: list[str]) -> str:
    return ", ".join(runs) if len(runs) <= 6 else f"{', '.join(runs[:4])} and {len(runs) - 4} more"


def _unchecked(summary: Summary) -> list[str]:
    found = [finding for finding in findings_of(summary) if finding.passed is None]
    return [f"{finding.check} {finding.device or ''}".strip() + f": {finding.message}" for finding in found]


def _evidence(summary: Summary) -> list[str]:
    found = (finding for finding in findings_of(summary) if finding.check == "estimates" and finding.passed)
    return [sentence(finding.message) for finding in found if not finding.accepted]


def _grid_check(summary: Summary) -> list[str]:
    labels = {"grid": "Grid", "peak_passed": "Length"}
    return [
        f"{labels[finding.check]}: {finding.message}." for finding in findings_of(summary) if finding.check in labels
    ]


def _embedded(figure: Future[Path]) -> str:
    return base64.b64encode(value_of(figure).read_bytes()).decode()


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("oleoduc.output.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = lambda value: printable(str(value))
    environment.filters["embedded"] = _embedded
    environment.tests["outcome"] = lambda cell: isinstance(cell, Outcome)
    return environment
