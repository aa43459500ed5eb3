"""Every variable that a result can hold: its units and its long name."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import xarray as xr
from xarray.indexes import PandasIndex

from oleoduc.case.schema.installation import KINDS
from oleoduc.messages import Message
from oleoduc.results.texts import with_messages

DESCRIPTIONS = {
    "line": ("1", "line"),
    "chainage": ("m", "chainage"),
    "elevation": ("m", "pipe elevation"),
    "steady_pressure": ("Pa", "steady gauge pressure"),
    "steady_head": ("m", "steady head"),
    "steady_flow": ("m3/s", "steady flow, positive towards higher chainage"),
    "slack": ("1", "whether the pipe runs part-full in the steady state"),
    "maop": ("Pa", "maximum allowable operating pressure, gauge"),
    "min_pressure_limit": ("Pa", "least gauge pressure that the case allows; NaN where there is no pipe"),
    "delivers": ("1", "whether it is the end of a line at a node that takes liquid out"),
    "density": ("kg/m3", "density of the liquid"),
    "viscosity": ("m2/s", "kinematic viscosity of the liquid"),  # not a message
    "temperature": ("K", "temperature of the liquid"),  # not a message
    "vapour_pressure": ("Pa", "vapour pressure of the liquid, gauge"),
    "wave_speed": ("m/s", "wave speed; NaN if the case does not give enough to know it"),
    "reynolds": ("1", "Reynolds number of the steady flow"),
    "drag_reduction": ("1", "share of the friction factor that drag reducer takes off in the steady flow"),
    "batch": ("1", "name of the liquid; empty for that of the fluid table"),
    "column_weight": ("Pa", "what must be added to the gauge pressures of the liquid at rest to make them equal"),
    "relief_column_weight": ("Pa", "column_weight where the relief valve senses"),
    "interface_line": ("1", "line of the interface between two batches"),
    "interface_chainage": ("m", "chainage at which the run holds the interface"),
    "interface_travel": ("m", "furthest that the flow would have carried it, positive towards higher chainage"),
    "block": ("1", "number shared by points with no in-line device between them"),
    "max_pressure": ("Pa", "highest gauge pressure"),
    "max_pressure_time": ("s", "time of the highest pressure"),
    "min_pressure": ("Pa", "lowest gauge pressure"),
    "min_pressure_time": ("s", "time of the lowest pressure"),
    "fine_max_pressure": ("Pa", "highest gauge pressure on the finer grid"),
    "fine_min_pressure": ("Pa", "lowest gauge pressure on the finer grid"),
    "settled_pressure": ("Pa", "gauge pressure that the line settles at; NaN if the run ends before that is known"),
    "time_above_maop": ("s", "time spent above the MAOP"),
    "excursions_above_maop": ("1", "number of times that the pressure goes above the MAOP"),
    "unresolved_pressure": ("Pa", "surge that the step may hide, in pipe that a wave crosses within it"),
    "time": ("s", "time"),
    "frame_time": ("s", "time of the frame"),
    "frame_point": ("1", "number of the point that the frames show, from 0"),
    "frame_pressure": ("Pa", "gauge pressure along the lines"),
    "probe": ("1", "probe"),
    "probe_line": ("1", "line of the probe"),
    "probe_chainage": ("m", "chainage of the probe"),
    "pressure": ("Pa", "gauge pressure"),
    "hydraulic_head": ("m", "head"),
    "flow": ("m3/s", "flow, positive towards higher chainage"),
    "cavity_volume": ("m3", "volume of the void that the probe stands in"),
    "device_name": ("1", "device"),
    "device_kind": ("1", "kind of device"),
    "device_line": ("1", "line of the device"),
    "device_chainage": ("m", "chainage of the device"),
    "flange_doubt_line": ("1", "line on which a flange class does not settle the limit"),
    "flange_doubt_chainage": ("m", "chainage from which it does not"),
    "flange_doubt_cause": ("1", "pipe, which has no limit of its own; or temperature, which is outside the table"),
    "control_device": ("1", "device with set-points"),
    "control_state": ("1", "what its controller does in the steady state"),
    "loop": ("1", "station or valve whose controller acts in the run"),
    "loop_line": ("1", "line of the controller"),
    "loop_chainage": ("m", "chainage of the controller"),
    "loop_is_tuned": ("1", "whether the case gives its band, integral time and lag"),
    "loop_hunts": ("1", "1 if it hunts as the run starts or ends, 0 if it is stable, NaN if it holds no set-point"),
    "loop_growth_rate": ("1/s", "rate at which a small swing grows; NaN unless it does"),
    "loop_period": ("s", "period of that swing"),
    "event_time": ("s", "time of the event"),
    "event_kind": ("1", "kind of event"),
    "event_device": ("1", "device or place of the event"),
    "event_text": ("1", "what happened"),
    "event_cause": ("1", "why it happened"),
    "slack_line": ("1", "line of the slack stretch"),
    "slack_start": ("m", "lower chainage of the slack stretch"),
    "slack_end": ("m", "higher chainage of the slack stretch"),
    "slack_fill": ("1", "share of the stretch that holds liquid"),
    "slack_void": ("m3", "void volume of the slack stretch"),
    "slack_packing_rise": ("Pa", "rise in back-pressure that would pack the stretch at this flow"),
    "slack_packing_pressure": ("Pa", "gauge pressure at the next device or node downstream that would pack it"),
    "cavity_line": ("1", "line of the cavity"),
    "cavity_chainage": ("m", "chainage at which the cavity first opens"),
    "cavity_start": ("m", "lowest chainage that the cavity reaches"),
    "cavity_end": ("m", "highest chainage that the cavity reaches"),
    "cavity_opened": ("s", "time at which the cavity first opens"),
    "cavity_until": ("s", "time of its last collapse, or the end of the run"),
    "cavity_collapsed": ("1", "whether the cavity is gone at the end of the run"),
    "cavity_peak_volume": ("m3", "largest volume of the cavity"),
    "cavity_collapse_pressure": ("Pa", "highest gauge pressure at the cavity's place after it opened"),
    "cavity_outgrown_time": ("s", "time at which the cavity outgrows the model"),
    "volume_supplied": ("m3", "net volume that entered at the nodes"),
    "volume_drawn": ("m3", "net volume that reliefs, leaks, vessels and tanks took"),
    "volume_packed": ("m3", "gain in line pack"),
    "volume_voided": ("m3", "gain in void, of vapour or air"),
} | {name: description for kind in KINDS.values() for name, description in kind.variables.items()}
_POSITIONS = ("line", "chainage", "elevation")

Variables = dict[str, tuple[tuple[str, ...], Any]]


def along(dimension: str, **columns: Any) -> Variables:
    return {name: ((dimension,), values) for name, values in columns.items()}


def over_time(dimension: str, **series: Any) -> Variables:
    return {name: ((dimension, "time"), values) for name, values in series.items()}


def names(values: Sequence[str]) -> np.ndarray:
    """Text, even when there is none."""
    return np.array(values, dtype=str)


def words(messages: Sequence[Message]) -> list[Message] | np.ndarray:
    """As `names`, for text that another language words differently."""
    return list(messages) or names([])


def to_dataset(variables: Variables, attributes: dict[str, Any]) -> xr.Dataset:
    """A variable that is a list may hold messages."""
    texts = [item for _, values in variables.values() if isinstance(values, list) for item in values]
    labels = {name for name, (dimensions, _) in variables.items() if name in _POSITIONS or dimensions == (name,)}
    described: dict[Any, xr.Variable] = {}
    sizes: dict[Any, int] = {}
    indexes: dict[Any, xr.Index] = {}
    for name in sorted(variables, key=labels.__contains__):
        dimensions, values = variables[name]
        units, long_name = DESCRIPTIONS[name]
        array, facts = np.asarray(values), {"units": units, "long_name": long_name}
        if array.shape != tuple(map(sizes.setdefault, dimensions, array.shape)):
            raise ValueError(f"{name} has the shape {array.shape}, which does not fit {sizes}")  # not a message
        described[name] = variable = xr.Variable(dimensions, array, facts, fastpath=True)
        if dimensions == (name,):
            is_text = array.dtype.kind == "U"
            indexes[name] = index = _of_names(name, *array.tolist()) if is_text else PandasIndex(pd.Index(array), name)
            described |= index.create_variables({name: variable})
    # The constructor would copy, align and merge the variables, which takes as long as a coarse run.
    return xr.Dataset._construct_direct(described, set(labels), sizes, with_messages(attributes, texts), indexes)


@lru_cache(maxsize=256)
def _of_names(dimension: str, *labels: str) -> PandasIndex:
    """An index cannot be changed, so runs can share it. Given a plain array, xarray would import pint."""
    return PandasIndex(pd.Index(labels, dtype=object), dimension, names(labels).dtype)


def with_values(result: xr.Dataset, **arrays: np.ndarray) -> xr.Dataset:
    """A result with other values for some variables, which index nothing. It shares all other variables."""
    return _beside(result, {name: _holding(result.variables[name], values) for name, values in arrays.items()})


def replace_values(result: xr.Dataset, name: str, values: np.ndarray) -> None:
    """In place, and in this result alone."""
    result._variables[name] = _holding(result.variables[name], values)


def with_variables(result: xr.Dataset, variables: Variables) -> xr.Dataset:
    """As `with_values`, for variables that may be new. They lie along dimensions that it has."""
    added = to_dataset(variables, {})
    if any(result.sizes[dimension] != size for dimension, size in added.sizes.items()):
        raise ValueError(f"the sizes {added.sizes} do not fit {result.sizes}")  # not a message
    return _beside(result, added.variables)


def _holding(variable: xr.Variable, values: np.ndarray) -> xr.Variable:
    """`Variable.copy` would import Dask, to see whether the values are its own."""
    if values.shape != variable.shape:
        raise ValueError(f"the shape {values.shape} is not {variable.shape}")  # not a message
    return xr.Variable(variable.dims, values, variable.attrs, fastpath=True)


def _beside(result: xr.Dataset, variables: Mapping[Any, xr.Variable]) -> xr.Dataset:
    """`Dataset.assign` and `Dataset.copy` make every variable anew."""
    return result._replace(result._variables | dict(variables), attrs=dict(result.attrs))
