"""The variables of the surge studies: units and long names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from oleoduc import __version__
from oleoduc.messages import Message
from oleoduc.results.texts import with_messages
from oleoduc.results.upgrade import RESULT_FORMAT
from oleoduc.results.variables import DESCRIPTIONS

_DESCRIPTIONS = DESCRIPTIONS | {
    "scenario": ("1", "scenario"),
    "scenario_toml": ("1", "the scenario, as a table for the case file"),
    "duration": ("s", "time simulated"),
    "verdict": ("1", "pass, fail or inconclusive"),
    "passed": ("1", "whether the verdict is a pass"),
    "failed_checks": ("1", "the checks that did not pass"),
    "warnings": ("1", "the run's warnings, one a line"),
    "error": ("1", "why the run gave no result"),
    "margin_error": ("Pa", "estimated error of the margin"),
    "margin": ("Pa", "least margin to the pipe's limit"),
    "margin_line": ("1", "line of the least margin"),
    "margin_chainage": ("m", "chainage of the least margin"),
    "highest_pressure": ("Pa", "highest gauge pressure anywhere"),
    "lowest_pressure": ("Pa", "lowest gauge pressure anywhere"),
    "surge_limit": ("Pa", "MAOP plus the surge allowance, gauge"),
    "vapour_margin": ("Pa", "least margin to the vapour pressure of each scenario's own fluid"),
    "grid_move": ("Pa", "move of a pipe's peak at half the time step, where it is worst"),
    "governing_scenario": ("1", "scenario closest to the limit; empty where none exceeds the steady pressure"),
    "coverage_device": ("1", "device, node or line"),
    "coverage_failure": ("1", "a way in which it can fail"),
    "coverage_runs": ("1", "number of upsets that try it"),
    "coverage_verdict": ("1", "worst verdict of those upsets; empty if there is none"),
    "untried_regime": ("1", "regime in which a failure was not tried; empty for the case as written"),
    "untried_device": ("1", "device, node or line of that failure"),
    "untried_failure": ("1", "the way in which it was not made to fail"),
    "check": ("1", "check"),
    "check_passed": ("1", "whether the check was made and passed"),
    "share_passed": ("1", "share of the runs that fail no check and leave no doubt, confirmed or not"),
    "share_check_passed": ("1", "share of the runs that pass the check"),
    "limit": ("Pa", "gauge pressure that the runs are compared with"),
    "share_within_limit": ("1", "share of the runs whose highest pressure is within the limit"),
    "safe": ("1", "whether the checks that count pass in every scenario run, and were confirmed"),
    "confirmed": ("1", "whether the runs that confirm the grid and the estimates were made"),
    "scenarios_run": ("1", "number of scenarios run at this value"),
    "worst_scenario": ("1", "scenario that fails worst, or else has the least margin"),
    "reason": ("1", "the finding that governs"),
    "orifice": ("1", "smallest API 526 orifice that was found safe, or else the largest tried"),
    "orifice_count": ("1", "number of such orifices that stand for one valve"),
    "orifice_safe": ("1", "whether the runs with that orifice are safe"),
    "api_520_area": ("m2", "area that API 520 gives for the whole steady flow"),
    "tank_volume": ("m3", "most that the valve's tank receives in any scenario"),
    "last_relief_flow": ("m3/s", "most that the valve still passes when a run ends"),
}
_COORDINATES = ("line", "chainage", "elevation", "scenario", "check")


def described(variables: dict[str, tuple[Any, Any]], **attributes: Any) -> xr.Dataset:
    """From each variable's dimensions and values. Those that `prose` gave keep their messages, as attributes do."""
    labelled, texts = {}, []
    for name, (dimensions, values) in variables.items():
        if isinstance(values, np.ndarray) and values.dtype == object:
            texts += values.ravel().tolist()
            values = values.astype(str)
        units, long_name = _DESCRIPTIONS[name]
        labelled[name] = dimensions, values, {"units": units, "long_name": long_name}
    facts = {"format": RESULT_FORMAT, "oleoduc_version": __version__, **attributes}
    dataset = xr.Dataset(labelled, attrs=with_messages(facts, texts))
    return dataset.set_coords([name for name in _COORDINATES if name in dataset.data_vars])


def prose(messages: Sequence[Message]) -> np.ndarray:
    """The values of a variable that holds messages. An array of strings would keep only their English."""
    return np.array(messages, dtype=object)
