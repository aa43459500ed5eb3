"""Flange classes, as limits on the pieces of a line."""

import numpy as np

from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.stations import Station
from oleoduc.network.model import FlangeDoubt, Network
from oleoduc.physics.constants import Floats
from oleoduc.physics.flanges import COLDEST, HOTTEST, flange_rating

_BESIDE = 0.1  # m: the pipe on each side of a station that stands for its suction and discharge flanges


def _flanged(case: Installation, line: str) -> dict[str, Station]:
    return {name: station for name, station in case.stations.items() if station.line == line and station.flange_class}


def station_bounds(case: Installation, line: str) -> Floats:
    return np.unique([station.at + side for station in _flanged(case, line).values() for side in (-_BESIDE, _BESIDE)])


def with_flanges(
    network: Network, case: Installation, line: str, bounds: Floats, maop: Floats, classes: Floats, temperature: Floats
) -> tuple[Floats, dict[str, float]]:
    """The limit of each piece, and the rating of each station's flanges. `temperature` has rows, as in `Carried`."""
    stations, flanged = _flanged(case, line), np.isfinite(classes)
    if not stations and not flanged.any():
        return maop, {}
    doubts, hottest = {"pipe": flanged & np.isnan(maop)}, temperature.max(axis=0)
    limit, ratings = np.fmin(maop, flange_rating(classes, hottest)), {}
    for name, station in stations.items():
        beside = abs((bounds[:-1] + bounds[1:]) / 2 - station.at) < _BESIDE
        rating = flange_rating(station.flange_class or np.nan, hottest[beside])
        limit[beside], ratings[name] = np.fmin(limit[beside], rating), float(rating.min())
        flanged |= beside
    doubts["temperature"] = flanged & ((hottest > HOTTEST) | (temperature.min(axis=0) < COLDEST))
    network.flange_doubts += [
        FlangeDoubt(line, float(bounds[where.argmax()]), cause) for cause, where in doubts.items() if where.any()
    ]
    return limit, ratings
