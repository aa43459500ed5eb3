"""The generated upsets that would only repeat another's run."""

import json
from collections.abc import Collection

from oleoduc.case.load import Selection
from oleoduc.checks.summary import Summary
from oleoduc.studies.execution.runs import Trial


def distinct(upsets: dict[str, Trial], written: Collection[str]) -> dict[str, Trial]:
    """Without the trips of units that are like another."""
    return {name: trial for name, trial in upsets.items() if name in written or not _trips_a_twin(trial)}


def _trips_a_twin(trial: Trial) -> bool:
    """Of like units in series, the first leaves the others the least suction, and the last the highest casing."""
    first, *others = trial.settings["events"] or [{}]
    name, _, number = first.get("trip", "").rpartition("/")
    if others or not number.isdecimal() or name not in trial.tables.get("stations", ()):
        return False
    station = trial.installation.stations[name]
    units, types = station.running_numbers, station.unit_types
    # Logic or an acceptance that names a unit sets it apart.
    if json.dumps(f"{name}/")[:-1] in json.dumps([trial.tables.get(table) for table in ("switches", "accepted")]):
        return False
    alike = [unit for unit in units if types[unit] == types[int(number) - 1]]
    return int(number) - 1 not in (alike[0], alike[-1] if station.arrangement == "series" else alike[0])


def outage_of(trial: Trial) -> str | None:
    """The device that a generated upset has out of service."""
    return next((device for device, way in trial.covers if way == "lost"), None)


def outages_that_matter(
    outages: dict[str, Trial], upsets: dict[str, Trial], summaries: dict[str, Summary]
) -> dict[str, Trial]:
    """A switch or a relief valve that never acted in an upset cannot be missed in it. Each is still left out once.

    `upsets` were run with everything in service. On a heated line a device may act long after the run.
    """
    own = {name for name, trial in upsets.items() if name in trial.written.scenarios}  # which may end sooner
    acted = {_plain(trial): summaries[name].get("acted") for name, trial in upsets.items() if name not in own}
    kept: dict[str, Trial] = {}
    tried = set()
    for name, trial in outages.items():
        device, case, regime = outage_of(trial), trial.written, trial.settings.get("regime")
        may_be_idle = any(device in trial.tables.get(table, ()) for table in ("switches", "reliefs"))
        devices = acted.get(_plain(trial))
        is_idle = may_be_idle and devices is not None and device not in devices
        if not is_idle or (regime, device) not in tried or Selection(case, regime).installation.has_heat_balance:
            kept[name] = trial
        tried.add((regime, device))
    return kept


def _plain(trial: Trial) -> str:
    return json.dumps([trial.settings.get(key) for key in ("regime", "events")])
