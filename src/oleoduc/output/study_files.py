"""The one way in which a study's files are written: its dataset, its runs, and what is drawn from them."""

import json
import shutil
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

import xarray as xr

from oleoduc.case.load import STEADY
from oleoduc.checks.summary import summarise
from oleoduc.output.display import Display
from oleoduc.output.figures.gradient import gradient_drawings
from oleoduc.output.figures.surge import draw_sizing, draw_sweep
from oleoduc.output.figures.timing import draw_timing
from oleoduc.output.forces import write_forces
from oleoduc.output.report.page import Report
from oleoduc.results.netcdf import write_result
from oleoduc.results.upgrade import RESULT_FORMAT
from oleoduc.studies.execution.runner import Done
from oleoduc.studies.execution.store import Store

_VIEWS = {  # by command: the module that draws its dataset with `write`, and tabulates it with `sections`
    "regimes": "operation.regimes",
    "site": "operation.siting",
    "pumps": "operation.pumps",
    "diagnose": "operation.diagnosis",
    "cost": "operation.cost",
    "schedule": "operation.schedule",
    "batches": "operation.batches",
    "fit": "operation.roughness",
    "spill": "consequences.spill",
    "fatigue": "consequences.fatigue",
}


def view_of(result: xr.Dataset) -> ModuleType:
    name = "operation.record_fit" if "fitted_value" in result else _VIEWS[result.attrs["study"]]
    return import_module(f"oleoduc.output.{name}")


@dataclass
class StudyFiles:
    command: str
    stem: str  # of the dataset's file
    folder: Path  # the scratch folder of `adding_to`
    report: Report
    display: Display
    store: Store

    def add_run(self, name: str, done: Done, in_full: bool) -> None:
        """`in_full` gives it figures of its own."""
        self.report.add(name, done.summary, done.result)
        if done.result is None:
            return
        target = self.folder / f"{name}.nc"
        if done.key:
            _link(self.store.result_file(done.key, name), target)
        else:  # it was changed after it was stored
            write_result(done.result, target)
        if in_full:
            self.report.detail(name, done.result, self.folder)
        if self.command == "run":
            write_forces(done.result, self.folder, name, self.display)

    def write(self, result: xr.Dataset) -> None:
        folder, stem, display = self.folder, self.stem, self.display
        write_result(result, folder / f"{stem}.nc")
        match self.command:
            case "steady":
                for draw in gradient_drawings(result, folder, STEADY, display):
                    draw()
                self.report.add(STEADY, summarise(result), result)
            case "screen":
                (folder / "scenarios.toml").write_text("\n".join(result["scenario_toml"].values), encoding="utf-8")
            case "size":
                draw_sizing(result, folder, display)
                _write_answer(result, folder / f"{stem}.json")
            case "sweep":
                draw_sweep(result, folder, display)
            case "timing":
                draw_timing(result, folder, stem, display)
                (folder / f"{stem}.toml").write_text(result["scenario_toml"].item(), encoding="utf-8")
            case _:
                view_of(result).write(result, folder, display)


def _link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source.resolve())
    except OSError:  # some file systems have no links
        shutil.copyfile(source, target)


def _write_answer(sizing: xr.Dataset, path: Path) -> None:
    scalars = {str(name): values.item() for name, values in sizing.data_vars.items() if not values.dims}
    answer = {"format": RESULT_FORMAT, "quantity": sizing.attrs["quantity"], "device": sizing.attrs["device"]}
    answer |= {name: None if value != value else value for name, value in scalars.items()}  # JSON has no NaN
    answer |= {"units": sizing["value"].attrs["units"], "conclusion": sizing.attrs["conclusion"].splitlines()}
    path.write_text(json.dumps(answer, indent=2) + "\n", encoding="utf-8")
