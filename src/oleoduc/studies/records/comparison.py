"""The errors of a run against its record, in peak, timing and RMS."""

import json
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from oleoduc.case.schema.scenarios import Scenario
from oleoduc.case.series import Series
from oleoduc.messages import Message, amount, say
from oleoduc.physics.constants import Floats
from oleoduc.results.texts import notes_of
from oleoduc.results.variables import names
from oleoduc.studies.operation.results import Remarks, over, study_dataset
from oleoduc.studies.records.alignment import Alignment, Traces, rms

_NOTABLE = 0.02  # of a column's range
_POOR = 0.5  # an RMS error, as a share of the RMS movement of the record
_ERRORS = {  # not a message
    "recorded_max": "highest reading",
    "recorded_min": "lowest reading",
    "simulated_max": "highest simulated value during the record",
    "simulated_min": "lowest simulated value during the record",
    "max_error": "highest simulated value at the times of the readings, less the highest reading",
    "min_error": "lowest simulated value at the times of the readings, less the lowest reading",
    "rms_error": "RMS of simulated less recorded",
    "rms_error_without_offset": "RMS of simulated less recorded, with the record's clock as it is",
}


def compared_with_record(result: xr.Dataset) -> xr.Dataset | None:
    """From a run alone, which holds its case. None if its scenario has no record."""
    name = result.attrs["scenario"]
    settings = json.loads(result.attrs["case"]).get("scenarios", {}).get(name, {})
    if not settings.get("record"):
        return None
    scenario, probes, end = (
        Scenario.model_validate(settings),
        result["probe"].values.tolist(),
        result["time"].values[-1],
    )
    alignment, remarks = Alignment(scenario, probes, end), Remarks()
    remarks.warnings += left_out(scenario, alignment, probes, end)
    traces = alignment.traces(result)
    offset = alignment.best_offset(traces) if alignment.series else 0.0
    variables = comparison(alignment, traces, offset, remarks) if alignment.series else {}
    return study_dataset("record", result.attrs["title"], variables, remarks, scenario=name)


def record_warnings(result: xr.Dataset) -> list[Message]:
    """To be shown beside the verdict."""
    compared, name = compared_with_record(result), result.attrs["scenario"]
    warnings = [] if compared is None else notes_of(compared, "warnings")
    return [say("Scenario {name}: {remark}", name=name, remark=warning) for warning in warnings]


def left_out(scenario: Scenario, alignment: Alignment, probes: list[str], end: float) -> Iterator[Message]:
    """The parts of the record that a run of that length is not compared with."""
    for name, series in scenario.series.items():
        if name in scenario.followed:
            continue
        if series.place not in probes:
            yield say("{column} is not compared, as this run has no such probe.", column=name)
        elif name not in alignment.columns:
            yield say(
                "{column} is not compared, as it was recorded from {first:g} to {last:g} s, outside the run; check "
                "record_start and duration.",
                column=name,
                first=series.time[0],
                last=series.time[-1],
            )
        elif series.time[-1] > end + series.interval:
            yield say(
                "The run ends at {end:.4g} s, and the rest of the record is not compared; extend duration.", end=end
            )


def comparison(alignment: Alignment, traces: Traces, offset: float, remarks: Remarks) -> dict[str, xr.Variable]:
    """Its variables. What the user should know of it is added to `remarks`."""
    columns, series = list(alignment.columns), alignment.series
    sampled, as_timed = alignment.sampled(traces, offset), alignment.sampled(traces, 0)
    errors = [
        _errors(*each, traces.time, offset) for each in zip(series, traces.values, sampled, as_timed, strict=True)
    ]
    for column in zip(columns, series, errors, alignment.scales, strict=True):
        remarks.warnings += _doubts(*column)
    if alignment.is_at_limit(offset):
        remarks.warnings.append(
            say(
                "The offset of the record's clock is at its limit of {limit:.3g} s; check record_start, or raise "
                "clock_error.",
                limit=alignment.clock_error,
            )
        )
    unit = "Pa or m3/s"  # not a message
    times, readings = np.full((2, len(series), max(len(each.time) for each in series)), np.nan)
    for row, each in enumerate(series):
        times[row, : len(each.time)], readings[row, : len(each.time)] = each.time - offset, each.values
    return {
        **over(clock_offset=(offset, "s", "what the record's clock shows when the scenario's shows zero")),
        **over(
            "column",
            column=(names(columns), "1", "column of the record"),
            column_units=(names(["m3/s" if s.is_flow else "Pa" for s in series]), "1", "units of its values"),
            sampling_interval=([s.interval for s in series], "s", "usual time between its readings"),
            timing_error=([e["timing"] for e in errors], "s", "simulated less recorded arrival of the first front"),
            **{key: ([e[key] for e in errors], unit, long_name) for key, long_name in _ERRORS.items()},
        ),
        **over(
            "column",
            "reading",
            recorded_time=(times, "s", "time of a reading, on the scenario's clock"),
            recorded=(readings, unit, "reading"),
        ),
        **over("simulated_time", simulated_time=(traces.time, "s", "time since the start of the scenario")),
        **over("column", "simulated_time", simulated=(traces.values, unit, "simulated")),
    }


def explains(alignment: Alignment, rms_errors: Floats) -> bool:
    """Whether the run follows every column, even roughly."""
    return bool(np.all(rms_errors <= _POOR * np.array(alignment.scales)))


def _errors(
    series: Series, trace: Floats, sampled: Floats, as_timed: Floats, time: Floats, offset: float
) -> dict[str, float]:
    unshifted = rms(as_timed - series.values, series.weights)
    shifted = series.time - offset
    kept = shifted <= max(time[-1], shifted[1])
    at, recorded, sampled = shifted[kept], series.values[kept], sampled[kept]
    during = np.r_[sampled, trace[(time >= at[0]) & (time <= at[-1])]]
    # Half of the record's greatest movement marks the first front, in the sense in which the record first gets there.
    moved = recorded - recorded[0]
    half, noise = abs(moved).max() / 2, _noise(recorded)
    sense = np.sign(moved[np.argmax(abs(moved) >= half)])
    arrivals = [_arrival(at, sense * (values - values[0]), half) for values in (sampled, recorded)]
    return {
        "recorded_max": recorded.max(),
        "recorded_min": recorded.min(),
        "simulated_max": during.max(),
        "simulated_min": during.min(),
        "max_error": sampled.max() - recorded.max(),
        "min_error": sampled.min() - recorded.min(),
        "rms_error": rms(sampled - recorded, series.weights[kept]),
        "rms_error_without_offset": unshifted,
        "timing": arrivals[0] - arrivals[1] if half > 4 * noise else math.nan,
    }


def overshoot_by_noise(series: Series, span: float) -> float:
    """How far the highest of many readings stands above the truth by noise alone.

    A record that is too coarse for its waves looks all noise and must not excuse itself, so this is capped by `span`.
    """
    return min(_noise(series.values) * (1 + math.sqrt(2 * math.log(len(series.time)))), 4 * _NOTABLE * span)


def _noise(values: Floats) -> float:
    """Its standard deviation, from the second differences, whose median a few fronts do not move."""
    return float(np.median(abs(np.diff(values, 2))) / (0.6745 * math.sqrt(6))) if len(values) > 2 else 0.0


def _arrival(time: Floats, rise: Floats, level: float) -> float:
    after = int(np.argmax(rise >= level))
    return float(np.interp(level, rise[after - 1 : after + 1], time[after - 1 : after + 1])) if after else math.nan


def _doubts(column: str, series: Series, errors: dict[str, float], scale: float) -> Iterator[Message]:
    def shown(value: float) -> Message:
        return amount(value, ".3g m3/h" if series.is_flow else ".3g bar")

    span = max(errors["recorded_max"] - errors["recorded_min"], scale)
    notable, by_noise = _NOTABLE * span, overshoot_by_noise(series, span)
    if errors["rms_error"] > _POOR * scale:
        yield say(
            "The simulation does not follow the record of {column}: its RMS error is {error}.",
            column=column,
            error=shown(errors["rms_error"]),
        )
    if series.is_flow:
        return
    if (excess := errors["recorded_max"] - errors["simulated_max"]) > max(notable, by_noise):
        yield say(
            "The record of {column} rises {excess} above the simulation, so the model may understate the surge.",
            column=column,
            excess=shown(excess),
        )
    if (excess := errors["simulated_min"] - errors["recorded_min"]) > max(notable, by_noise):
        yield say(
            "The record of {column} falls {excess} below the simulation, so the model may understate the surge.",
            column=column,
            excess=shown(excess),
        )
    if (missed := errors["simulated_max"] - errors["recorded_max"] - errors["max_error"]) > notable:
        yield say(
            "Readings of {column} every {interval:.3g} s miss {missed} of the simulated peak, so the record cannot "
            "confirm that peak.",
            column=column,
            interval=series.interval,
            missed=shown(missed),
        )
