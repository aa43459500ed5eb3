"""The ways to run one station at a flow: how many units, and how fast."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.network.devices import Station
from oleoduc.physics.constants import Floats
from oleoduc.studies.operation.bounds import TOLERANCE, Bounds

SPEEDS = 401  # tried between a station's least and greatest


@dataclass(frozen=True)
class LineUps:
    """Arrays of one length, or the single values of one line-up."""

    units: Floats
    speed: Floats  # rad/s
    gain: Floats  # Pa
    power: Floats  # of all the shafts
    suction: Floats  # the least level before the station

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))


_PASSING = np.array([[0], [0], [0], [0], [-np.inf]])


def speed_range(case: Installation, name: str) -> tuple[float, float]:
    """A throttled station has one speed."""
    station = case.stations[name]
    kind = case.pumps[station.unit_types[0]]
    speed = station.speed or kind.speed
    if station.throttle_kv:
        return speed, speed
    greatest = kind.max_speed or max(speed, kind.speed)
    return min(station.min_speed or speed / 2, greatest), greatest


def line_ups(bounds: Bounds, facility: int, near: LineUps | None = None, window: float = 1.0) -> LineUps:
    """All that keep the units within their curve and ratings, or those within a share of the speed range of `near`."""
    route, station = bounds.route, bounds.route.facilities[facility].device
    if not isinstance(station, Station) or (near is not None and near.units == 0):
        return LineUps(*_PASSING)
    given, pump = route.case.stations[station.name], station.pump
    kind, flow = route.case.pumps[given.unit_types[0]], bounds.shape.facility_flow[facility]
    slowest, fastest = speed_range(route.case, station.name)
    if near is None:
        counts = np.arange(1.0, (station.installed if given.arrangement else 1) + 1)
        speeds = np.linspace(slowest, fastest, SPEEDS)
    else:
        counts = np.array([near.units])
        speeds = np.clip(near.speed + window * (fastest - slowest) * np.linspace(-1, 1, 81), slowest, fastest)
    units, speed = (grid.ravel() for grid in np.meshgrid(counts, np.unique(speeds)))

    each = np.full_like(units, flow) if station.in_series else flow / units
    head, power = pump.head_at(speed, each), speed * pump.torque_at(speed, each)
    ratio = speed / pump.rated_speed
    share = each / ratio / pump.rated_flow
    least, most = pump.known_flows
    fit = (head > 0) & (each >= station.units[0].min_flow * ratio) & (power <= (kind.max_power or np.inf))
    fit &= speed <= (kind.max_speed or np.inf) * (1 + 1e-9)
    if least < most:
        fit &= (share >= least - 1e-9) & (share <= most + 1e-9)

    npsh = route.case.limits.npsh_margin + (ratio**2 * pump.npshr(share) if pump.npshr else np.zeros_like(ratio))
    liquid = route.network.fill.liquid_at(station.place)
    for_npsh = liquid.vapour_pressure + liquid.weight * npsh - bounds.shape.nodes[station.start]
    gain = liquid.weight * head * (units if station.in_series else 1)
    suction = np.maximum(for_npsh, bounds.suction[facility].level)
    # The casing sees all the head, on top of the least that can arrive. Nothing lowers the supply's pressure.
    arriving = np.maximum(suction, bounds.minimum[facility].level if facility else bounds.supply.level)
    fit &= arriving + gain <= bounds.casing[facility].level + TOLERANCE
    rows = np.array([units, speed, gain, units * power, suction])[:, fit]
    return LineUps(*(np.column_stack([_PASSING, rows]) if given.bypass and near is None else rows))
