"""The roughness fit: its residuals, and the fitted value as a regime for the case."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from oleoduc.case.files.toml_text import dumps
from oleoduc.messages import Message, say, say_as
from oleoduc.output.display import Display, Unit
from oleoduc.output.figures.style import BLUE, VERMILION, figure
from oleoduc.output.operation.shared import Section, legend, name_ticks, title
from oleoduc.output.tables.table import Table, columns
from oleoduc.results.texts import texts_of

# By the start of their variables' names: the label, the variable of the roughness, and the colour.
_ROUGHNESSES = {
    "case": (say("The case"), "case_roughness", VERMILION),
    "fitted": (say_as("roughness", "Fitted"), "roughness", BLUE),
}


def _size(display: Display) -> Unit:
    return Unit("in", 0.0254, 5) if display.system == "us" else Unit("mm", 1e-3, 4)


def _offer(result: xr.Dataset) -> str:
    """As a case file has it."""
    return f"{result['roughness'].item() * 1e3:.4g} mm"


def sections(result: xr.Dataset, display: Display) -> list[Section]:
    size, pressure = _size(display), display.pressure
    residuals = columns(
        result,
        (say("Measurement"), "measurement"),
        (say("Measured"), "measured_pressure", pressure),
        (say("Case less measured"), "case_residual", pressure),
        (say("Fit less measured"), "fitted_residual", pressure),
    )
    rows = []
    for kind, (name, roughness, _) in _ROUGHNESSES.items():
        left = result[f"{kind}_residual"].values
        spread = left.mean(), result[f"{kind}_rms"].item(), left[abs(left).argmax()]
        rows.append([name, size.number(result[roughness].item()), *map(pressure.number, spread)])
    spreads = map(pressure.column, (say("Mean"), say("RMS"), say_as("residual", "Worst")))
    fits = Table(("", size.column(say("Roughness")), *spreads), rows)
    subject = say("roughness fitted to measured pressures")
    return [(title(result, subject), [residuals, fits, "", *_advice(result, size, pressure)])]


def _advice(result: xr.Dataset, size: Unit, pressure: Unit) -> Iterator[Message]:
    low, high, lines = result["roughness_low"].item(), result["roughness_high"].item(), result["line"].values
    if low <= high:
        yield say(
            "95 % interval: {low} to {high}, if the errors are independent.", low=size.number(low), high=size.text(high)
        )
    yield say(
        "An error of 1 {unit} common to all the measurements would move it by {shift}.",
        unit=pressure.label,
        shift=size.text(abs(result["roughness_per_bias"].item()) * pressure.size),
    )
    yield say(
        'To adopt it, write roughness = "{roughness}" in {lines}, or add the regime in fitted.toml to the case.',
        roughness=_offer(result),
        lines=f"lines.{lines[0]}" if len(lines) == 1 else say("the {count} fitted lines", count=len(lines)),
    )


def write(result: xr.Dataset, folder: Path, display: Display) -> None:
    lines = {name: {"roughness": _offer(result)} for name in result["line"].values.tolist()}
    (folder / "fitted.toml").write_text(dumps({"regimes": {"fitted": {"lines": lines}}}), encoding="utf-8")
    with figure(folder, "fit", title(result, say("residuals of the roughness fit")), 5.5, display) as canvas:
        axes = canvas.subplots()
        canvas.subplots_adjust(left=0.075, right=0.98, top=0.88, bottom=0.25)
        residuals = {kind: display.pressure(result[f"{kind}_residual"].values) for kind in _ROUGHNESSES}
        axes.axhline(0, color="black", lw=0.8)
        axes.vlines(np.arange(result.sizes["measurement"]), residuals["case"], residuals["fitted"], "#bbbbbb", lw=0.8)
        for kind, (name, roughness, shade) in _ROUGHNESSES.items():
            label = say(
                "{name}: {roughness}, RMS {residual}",
                name=name,
                roughness=_size(display).text(result[roughness].item()),
                residual=display.pressure.text(result[f"{kind}_rms"].item()),
            )
            axes.plot(residuals[kind], "o", ms=5, color=shade, label=display(label))
        axes.set(ylabel=display(display.pressure.axis(say("Computed less measured"))))
        name_ticks(axes, list(map(display, texts_of(result, "measurement"))))
        legend(canvas)
