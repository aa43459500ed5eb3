"""Screening, sizing and sweeps as the user calls them: the study, and with a folder its files."""

import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from oleoduc.case.files.sources import tracking
from oleoduc.case.load import Case
from oleoduc.case.quantities.units import to_gauge
from oleoduc.case.schema.installation import FORMAT
from oleoduc.errors import CaseError
from oleoduc.output.display import named
from oleoduc.output.figures.surge import draw_sizing, draw_sweep
from oleoduc.output.files import staged, write_summary
from oleoduc.output.report.folder import SCREENING, add_worst
from oleoduc.output.report.page import Report
from oleoduc.results.netcdf import write_result
from oleoduc.studies.execution.pool import Pool
from oleoduc.studies.execution.runner import Done, Runner, running
from oleoduc.studies.execution.store import Store
from oleoduc.studies.surge.screening import screen_upsets
from oleoduc.studies.surge.sizing import Sizing
from oleoduc.studies.surge.sweeping import Sweep
from oleoduc.studies.verdicts.verification import Rigour

Folder = str | os.PathLike[str] | None
Progress = Callable[[float], object] | None
_USUAL_RUNS = 30  # of a sizing, which cannot know how many it will need


def screen(
    case: Case,
    *,
    regimes: Sequence[str] | None = None,
    outages: bool = False,
    check_grid: bool = False,
    quick: bool = False,
    out: Folder = None,
    units: str = "metric",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Run every credible upset until nothing worse can come. Returns them worst first, with their envelope."""
    shown = named(units)
    with _study(case, "screen", out, threads, scheduler) as (runner, pool, scratch):
        report = Report(shown, pool)

        def on_done(name: str, done: Done, share: float) -> None:
            if scratch is not None and runner.store is not None:
                report.add(name, done.summary, done.result)
                if done.result is not None:
                    _link(runner.store.result_file(done.key), scratch / f"{name}.nc")
            if progress is not None:
                progress(share)

        regimes = [regimes] if isinstance(regimes, str) else regimes
        screening, ranked = screen_upsets(
            case, runner, regimes, outages, Rigour(quick=quick, every_grid=check_grid), on_done
        )
        if scratch is not None:
            add_worst(report, screening, scratch, scratch)
            write_result(screening, scratch / SCREENING)
            (scratch / "scenarios.toml").write_text("\n".join(screening["scenario_toml"].values), encoding="utf-8")
            report.write(scratch)
            write_summary(ranked, scratch)
    return screening


def size(
    case: Case,
    quantity: str,
    device: str | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    screen: bool = False,
    checks: Sequence[str] | None = None,
    between: Sequence[Any] | None = None,
    quick: bool = False,
    out: Folder = None,
    units: str = "metric",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Find the safe values of a "relief", "set_pressure", "closing_time", "vessel" or "flow" over many scenarios."""
    shown, sizing = named(units), Sizing(case, quantity, device, scenarios, screen, checks, quick)
    with _study(case, f"size-{quantity}", out, threads, scheduler) as (runner, _, scratch):
        usual = _USUAL_RUNS + 4 * len(sizing.scenarios)
        result = sizing.answer(runner, between, _counter(progress, lambda runs: 1 - 0.2 ** (runs / usual)))
        if scratch is not None:
            write_result(result, scratch / f"size_{quantity}.nc")
            draw_sizing(result, scratch / f"size_{quantity}.png", shown)
            _write_answer(result, scratch / f"size_{quantity}.json")
    return result


def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any]],
    *,
    scenarios: Sequence[str] | None = None,
    samples: int | None = None,
    seed: int = 0,
    limit: str | None = None,
    out: Folder = None,
    units: str = "metric",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Run every combination of the values that `vary` gives its dotted keys, or `samples` of their ranges."""
    shown, plan = named(units), Sweep(case, vary, scenarios, samples, seed)
    try:
        pressure = None if limit is None else to_gauge(limit)
    except ValueError as error:
        raise CaseError(f"--limit: {error}") from None
    with _study(case, "sweep", out, threads, scheduler) as (runner, _, scratch):
        result = plan.answer(runner, pressure, _counter(progress, lambda runs: runs / plan.count))
        if scratch is not None:
            write_result(result, scratch / "sweep.nc")
            draw_sweep(result, scratch / "sweep.png", shown)
    return result


@contextmanager
def _study(
    case: Case, name: str, out: Folder, threads: int | None, scheduler: str | None
) -> Iterator[tuple[Runner, Pool, Path | None]]:
    """With a folder: a runner that keeps each finished run there, and a scratch folder for the study's files."""
    if out is None:
        with Pool(threads) as pool, running(pool, scheduler) as runner:
            yield runner, pool, None
        return
    store = Store(Path(out) / ".runs" / name)
    with (
        tracking(case._sources),
        staged(Path(out)) as scratch,
        Pool(threads) as pool,
        running(pool, scheduler, store) as runner,
    ):
        yield runner, pool, scratch
    store.prune()


def _counter(progress: Progress, share: Callable[[int], float]) -> Callable[[], object]:
    runs = itertools.count(1)
    return lambda: progress and progress(share(next(runs)))


def _link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # some file systems have no links
        shutil.copyfile(source, target)


def _write_answer(sizing: xr.Dataset, path: Path) -> None:
    scalars = {str(name): values.item() for name, values in sizing.data_vars.items() if not values.dims}
    answer = {"format": FORMAT, "quantity": sizing.attrs["quantity"], "device": sizing.attrs["device"]}
    answer |= {name: None if value != value else value for name, value in scalars.items()}  # JSON has no NaN
    answer |= {"units": sizing["value"].attrs["units"], "conclusion": sizing.attrs["conclusion"].splitlines()}
    path.write_text(json.dumps(answer, indent=2) + "\n", encoding="utf-8")
