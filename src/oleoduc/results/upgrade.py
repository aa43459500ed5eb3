"""The format of results, and the one migration of those that an earlier release stored."""

import json
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.errors import CaseError
from oleoduc.messages import say
from oleoduc.results.texts import notes_of, set_attributes, text_of, with_messages
from oleoduc.results.variables import along, to_dataset

RESULT_FORMAT = 2
_AS_LEFT = say("the line ends up as the run leaves it")
_EVIDENCE_IN_FORMAT_1 = (
    *("quick", "estimates_tried", "estimates_deciding", "grid_not_repeated", "grid_unknown"),
    *("fine_changed_checks", "fine_is_last", "fine_may_miss_spikes"),
)


def upgrade(result: xr.Dataset) -> xr.Dataset:
    """The result in today's format. The dataset that is given is not changed, nor is one that we did not write."""
    found = result.attrs.get("format")
    if "oleoduc_version" not in result.attrs or str(found) == str(RESULT_FORMAT):
        return result
    if str(found) != "1":
        raise CaseError(
            say("has format {found}, and this version reads {known}; upgrade it", found=str(found), known=RESULT_FORMAT)
        )
    result = result.copy()
    if "case" in result.attrs and "steady_pressure" in result and "scenario" in result.attrs:
        _upgrade_run(result)
    result.attrs["format"] = RESULT_FORMAT
    return result


def _upgrade_run(result: xr.Dataset) -> None:
    older = say(
        "Version {version} made this result, with fewer checks than this one makes. Run the case again before you "
        "rely on it.",
        version=result.attrs["oleoduc_version"],
    )
    _fill_pumps(result)
    evidence = _evidence(result)
    kept = {key: value for key, value in result.attrs.items() if key not in _EVIDENCE_IN_FORMAT_1}
    result.attrs = with_messages(kept, [_AS_LEFT])
    set_attributes(result, evidence=json.dumps(evidence), warnings=[*notes_of(result, "warnings"), older])


def _fill_pumps(result: xr.Dataset) -> None:
    """Format 1 kept no limit of a pump but its NPSH, and no range of what was estimated of it."""
    limits = "rated_speed", "max_speed", "max_power", "min_flow", "min_suction", "max_discharge"
    count = result.sizes["pump"]
    columns = {f"pump_{name}": np.full(count, np.nan) for name in (*limits, "suction", "discharge")}
    columns |= {f"npsh_worst_{name}": result[f"npsh_{name}"].values for name in ("required", "margin")}
    columns |= {"pump_power_error": np.zeros(count), "pump_run_out": np.zeros(count, bool)}
    result.update(to_dataset(along("pump", **columns), {}))


def _evidence(result: xr.Dataset) -> dict[str, Any]:
    """Format 1 had it in loose attributes. A run with none of them, or a quick one, was not confirmed."""
    facts, evidence = result.attrs, dict[str, Any]()
    if "estimates_tried" in facts:
        deciding = facts.get("estimates_deciding")
        evidence["estimates"] = {"held": not deciding, "message": deciding or facts["estimates_tried"]}
        if not _carries_heat_or_reducer(json.loads(facts["case"])):
            evidence["end_state"] = {"held": True, "message": _AS_LEFT}
    if "fine_max_pressure" in result:
        evidence["finer_run"] = {
            "time_step": float(facts["fine_time_step"]),
            "changed_checks": list(filter(None, text_of(result, "fine_changed_checks").split(", "))),
            "is_last": "fine_is_last" in facts,
            "may_miss_spikes": "fine_may_miss_spikes" in facts,
        }
    elif "grid_not_repeated" in facts:
        evidence["grid"] = {"held": "grid_unknown" not in facts, "message": facts["grid_not_repeated"]}
    return evidence


def _carries_heat_or_reducer(case: dict[str, Any]) -> bool:
    """Format 1 kept both frozen, and did not look for the state that they lead to."""
    heated = any("temperature" in node for node in case["nodes"].values())
    return bool(heated or case.get("heaters") or case.get("drag_reducers"))
