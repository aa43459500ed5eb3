"""The check of the least temperature, as for wax."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from oleoduc.checks.acceptance import Region, by_stretch
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.pipe import where
from oleoduc.checks.scope import in_scope
from oleoduc.messages import say
from oleoduc.results.liquid import has_heat_balance
from oleoduc.results.reading import place_of, values

ROUNDING = 1e-3  # K


def temperature_findings(result: xr.Dataset) -> Iterator[Finding]:
    if "min_temperature" in result.attrs:
        yield from by_stretch(result, "temperature", partial(_temperature, result))


def _temperature(result: xr.Dataset, region: Region) -> Finding | None:
    inside = region(values(result, "line"), values(result, "chainage")) & in_scope(result)
    least = float(result.attrs["min_temperature"])
    if not inside.any():
        return None
    short = np.where(inside, least - values(result, "temperature"), -np.inf)
    worst = int(short.argmax())
    checked, passed = Checked("temperature", "K", *place_of(result, worst)), bool(short[worst] <= ROUNDING)
    if not passed:
        message = say(
            "{by:.1f} K under the least temperature, which is not kept {where}",
            by=short[worst],
            where=where(result, np.where(inside, short - ROUNDING, np.nan)),
        )
    elif has_heat_balance(result):
        message = say("{by:.1f} K above the least temperature", by=max(-short[worst], 0))
    else:
        return checked.found(None, say("the cooling is not known; give the temperature of the supply's node"))
    return checked.found(passed, message, value=float(values(result, "temperature")[worst]), limit=least)
