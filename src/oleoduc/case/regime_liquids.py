"""A regime changes the liquid, and not the conditions in which something was measured.

Those conditions are written into the regime's tables, so that they stay with any copy that a study makes.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from oleoduc.case.schema.fluids import Fluid

Tables = Mapping[str, Any]
_RESTATING = {"curve", "flow", "head", "measured_on", "curve_liquid"}  # the keys by which a regime gives its own curve


def conditions_as_written(raw: Tables, changes: Tables) -> dict[str, Any]:
    """The keys that the case `raw` implies, and would no longer imply under a regime's `changes`."""
    fluids = {name: _known_at(old, new) for name, old, new in _entries(raw, changes, "fluids")}
    kept = {
        "fluid": _known_at(raw.get("fluid"), changes.get("fluid")),
        "fluids": {name: keys for name, keys in fluids.items() if keys},
        "pumps": _curve_liquids(raw, changes),
    }
    return {table: keys for table, keys in kept.items() if keys}


def _known_at(old: Any, new: Any) -> dict[str, str]:
    if (fluid := _changed(old, new, {"temperature"})) is None:
        return {}
    held = (key for key in ("viscosity", "vapour_pressure") if key not in new and not fluid.table(key))
    return {f"{key}_at": f"{fluid.known_at(key)!r} K" for key in held}


def _curve_liquids(raw: Tables, changes: Tables) -> dict[str, Any]:
    if (fluid := _changed(raw.get("fluid"), changes.get("fluid"), {"density", "viscosity", "temperature"})) is None:
        return {}
    liquid = {"density": f"{fluid.density!r} kg/m3", "viscosity": f"{fluid.kinematic_viscosity!r} m2/s"}
    return {
        name: {"curve_liquid": liquid}
        for name, old, new in _entries(raw, changes, "pumps")
        if old.get("measured_on") != "water" and "curve_liquid" not in old and not _RESTATING & new.keys()
    }


def _changed(old: Any, new: Any, keys: set[str]) -> Fluid | None:
    """The liquid as written, if the regime gives any of these keys."""
    if not isinstance(new, Mapping) or not keys & new.keys():
        return None
    try:
        return Fluid.model_validate(old)
    except ValueError:  # the case's own validation reports it
        return None


def _entries(raw: Tables, changes: Tables, table: str) -> Iterator[tuple[str, Tables, Tables]]:
    """Each entry of a table, and its changes. Nothing has been validated yet."""
    olds, news = raw.get(table), changes.get(table, {})
    if isinstance(olds, Mapping) and isinstance(news, Mapping):
        for name, old in olds.items():
            if isinstance(old, Mapping) and isinstance(new := news.get(name, {}), Mapping):
                yield name, old, new
