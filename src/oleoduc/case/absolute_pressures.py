"""Pressures that are written as absolute, each given the atmosphere of the place that it is about."""

from collections.abc import Container
from typing import Any

import numpy as np

from oleoduc.case.overrides import Raw
from oleoduc.case.profiles import profiles_of
from oleoduc.case.quantities.units import AbsolutePressure
from oleoduc.case.schema.installation import Installation, probe_names
from oleoduc.physics.atmosphere import air_pressure


def with_local_atmospheres(raw: Raw, case: Installation, texts: Container[str]) -> Raw:
    """`raw`, with each of these texts marked. A limit that holds in many places is read where it is strictest."""
    profiles = profiles_of(case)
    elevations: dict[tuple[str, ...], float] = {("nodes", name): z for name, z in profiles.nodes.items()}
    elevations |= {("lines", name): float(z.min()) for name, (_, z) in profiles.lines.items()}
    probes: dict[str, float] = {}
    for table, name, item in case.placed():
        elevations[table, name] = z = float(np.interp(item.at, *profiles.lines[item.line]))
        probes |= dict.fromkeys(probe_names(name, item), z)
    everywhere = np.concatenate([z for _, z in profiles.lines.values()]).tolist()
    stations = [elevations["stations", name] for name in case.stations] or everywhere
    elevations["limits", "min_pressure"], elevations["limits", "max_arrival"] = max(everywhere), min(everywhere)
    elevations["limits", "min_suction"], elevations["limits", "max_discharge"] = max(stations), min(stations)
    controlled = {path[1]: z for path, z in elevations.items() if path[0] in ("stations", "valves")}
    set_points = {
        f"{name}.{key}": controlled[name]
        for name, device in (*case.stations.items(), *case.valves.items())
        for key in device.set_points
    }
    named = {"node": profiles.nodes, "probe": probes, "sense": probes, "set_point": set_points}
    columns = profiles.nodes | probes

    def marked(value: Any, path: tuple[str, ...], elevation: float) -> Any:
        if isinstance(value, list):
            return [marked(row, path, elevation) for row in value]
        elevation = elevations.get(path, elevation)
        if isinstance(value, dict):
            for key in named.keys() & value.keys():
                elevation = named[key].get(value[key], elevation) if isinstance(value[key], str) else elevation
            return {key: marked(item, (*path, key), elevation) for key, item in value.items()}
        if not isinstance(value, str) or value not in texts:
            return value
        if path[-2:-1] == ("record",):
            elevation = columns.get(path[-1], elevation)
        return AbsolutePressure(value).under(float(air_pressure(elevation, case.atmosphere)))

    return marked(raw, (), 0.0)
