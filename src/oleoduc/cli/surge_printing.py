"""Screenings, sizings and sweeps in the terminal."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from oleoduc.cli.printing import Answer
from oleoduc.cli.terminal import Heading, Note, show
from oleoduc.output.display import Units, named
from oleoduc.output.figures.style import titled
from oleoduc.output.files import left_over, read_summary
from oleoduc.output.report.folder import SCREENING
from oleoduc.output.report.page import REPORT
from oleoduc.output.tables.surge import governing_table, shares_table, sweep_table, trials_table

_MOST_WARNINGS = 6
_WORST_RUNS = 15


def show_screening(screening: xr.Dataset, out: Path, system: str, quick: bool, verbose: bool) -> None:
    units, facts = named(system), screening.attrs
    answer = Answer(facts["title"], read_summary(out), units, "upset", quick, ranked=True)
    answer.assumptions, answer.details = facts["assumptions"].splitlines(), [governing_table(screening, units)]
    answer.show(
        verbose,
        f"The report is {out / REPORT}. To run an upset alone, copy it into the case from {out / 'scenarios.toml'}.",
        *left_over(out, [REPORT, SCREENING, *(f"{name}.nc" for name in screening["scenario"].values)]),
        f"Not tried: {'; '.join(facts['not_tried'].splitlines())}.",
    )


def show_sizing(sizing: xr.Dataset, out: Path, system: str, verbose: bool) -> None:
    units, count = named(system), len(sizing.attrs["scenarios"].splitlines())
    estimates = _notes("Estimates", sizing.attrs["estimates"].splitlines(), units)
    show(
        *map(units.reword, sizing.attrs["conclusion"].splitlines()),
        f"Safe means that these pass in {count} scenario{'s' * (count > 1)}: {sizing.attrs['checks']}.",
        *([trials_table(sizing, units), *estimates] if verbose else []),
        *_warnings(sizing.attrs["warnings"].splitlines(), units),
        f"\nResults and figures are in {out}." + " --verbose prints every value that was tried." * (not verbose),
    )


def show_sweep(sweep: xr.Dataset, out: Path, system: str) -> None:
    units = named(system)
    runs, warnings = sweep_table(sweep, units), sweep["warnings"].values.ravel().tolist()
    show(
        Heading(titled(sweep, f"the worst {min(len(runs.rows), _WORST_RUNS)} of {len(runs.rows)} runs")),
        replace(runs, rows=runs.rows[:_WORST_RUNS]),
        *_warnings(list(dict.fromkeys(line for text in warnings for line in text.splitlines())), units),
        shares_table(sweep, units),
        "\nA sweep makes no runs to confirm the grid or the estimates.",
        f"Results and figures are in {out}",
    )


def _notes(title: str, texts: list[str], units: Units) -> list[Heading | Note]:
    return [Heading(title), *(Note(units.reword(text)) for text in texts)] if texts else []


def _warnings(texts: list[str], units: Units) -> list[Heading | Note]:
    more = [f"And {len(texts) - _MOST_WARNINGS} more in the result file."] if len(texts) > _MOST_WARNINGS else []
    return _notes("Warnings", texts[:_MOST_WARNINGS] + more, units)
