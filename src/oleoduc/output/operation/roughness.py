"""The roughness fit: its residuals, and the fitted value as a regime for the case."""

from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.case.files.toml_text import dumps
from oleoduc.output.display import METRIC, Unit, Units
from oleoduc.output.figures.style import BLUE, VERMILION, figure
from oleoduc.output.operation.shared import Section, legend, name_ticks, title
from oleoduc.output.tables.table import Table, columns


def _size(units: Units) -> Unit:
    return Unit("mm", 1e-3, 4) if units is METRIC else Unit("in", 0.0254, 5)


def _offer(result: xr.Dataset) -> str:
    return f"{result['roughness'].item() * 1e3:.4g} mm"


def sections(result: xr.Dataset, units: Units) -> list[Section]:
    size, pressure = _size(units), units.pressure
    residuals = columns(
        result,
        ("Measurement", "measurement"),
        ("Measured", "measured_pressure", pressure),
        ("Case less measured", "case_residual", pressure),
        ("Fit less measured", "fitted_residual", pressure),
    )
    rows = []
    for name, kind, roughness in (("The case", "case", "case_roughness"), ("Fitted", "fitted", "roughness")):
        left = result[f"{kind}_residual"].values
        spread = left.mean(), result[f"{kind}_rms"].item(), left[abs(left).argmax()]
        rows.append([name, size.number(result[roughness].item()), *map(pressure.number, spread)])
    headings = ["", f"Roughness, {size.label}>", *(f"{name}, {pressure.label}>" for name in ("Mean", "RMS", "Worst"))]
    low, high, lines = result["roughness_low"].item(), result["roughness_high"].item(), result["line"].values
    texts = [f"\n95 % interval: {size.number(low)} to {size.text(high)}, if the errors are independent."] * (
        low <= high
    )
    shift = abs(result["roughness_per_bias"].item()) * pressure.size
    where = f"lines.{lines[0]}" if len(lines) == 1 else f"the {len(lines)} fitted lines"
    texts += [
        f"An error of 1 {pressure.label} common to all the measurements would move it by {size.text(shift)}.",
        f'To adopt it, write roughness = "{_offer(result)}" in {where}, or add the regime in fitted.toml to the case.',
    ]
    return [(title(result, "roughness fitted to measured pressures"), [residuals, Table(headings, rows), *texts])]


def write(result: xr.Dataset, folder: Path, units: Units) -> None:
    lines = {name: {"roughness": _offer(result)} for name in result["line"].values.tolist()}
    (folder / "fitted.toml").write_text(dumps({"regimes": {"fitted": {"lines": lines}}}), encoding="utf-8")
    with figure(folder / "fit.png", title(result, "residuals of the roughness fit"), 5.5) as canvas:
        axes = canvas.subplots()
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.88, bottom=0.25)
        both = units.pressure(result["case_residual"].values), units.pressure(result["fitted_residual"].values)
        axes.axhline(0, color="black", lw=0.8)
        axes.vlines(np.arange(len(both[0])), *both, color="#bbbbbb", lw=0.8)
        kinds = ("The case", "case_roughness", "case_rms", VERMILION), ("Fitted", "roughness", "fitted_rms", BLUE)
        for values, (name, roughness, rms, shade) in zip(both, kinds, strict=True):
            label = (
                f"{name}: {_size(units).text(result[roughness].item())}, RMS {units.pressure.text(result[rms].item())}"
            )
            axes.plot(values, "o", ms=5, color=shade, label=label)
        axes.set(ylabel=units.pressure.axis("Computed less measured"))
        name_ticks(axes, result["measurement"].values)
        legend(canvas)
