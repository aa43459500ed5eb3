"""Whether an estimate decides a verdict: runs at the ends of each one's plausible range."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from oleoduc.checks.finding import Finding
from oleoduc.checks.verdict import check
from oleoduc.errors import CaseError, SolverError
from oleoduc.network.build import build_network
from oleoduc.network.model import Network
from oleoduc.network.variation import NOMINAL, Estimated, Variation
from oleoduc.steady.dataset import steady_result
from oleoduc.steady.newton import NO_FLOW
from oleoduc.steady.start import starting_state
from oleoduc.studies.surge.envelope import on_points_of
from oleoduc.studies.verdicts.closeness import closeness
from oleoduc.studies.verdicts.subject import Key, Subject, key_of, named


class Range(NamedTuple):
    ends: dict[Any, str]  # each value of the variation's field, and how it reads
    reach: float  # the most that it is taken to add to a surge, as a share of it. A wider margin needs no run.
    steady: bool = False  # it can move the steady state


# Those that can do most come first. docs/verdicts.md gives the basis of each.
RANGES = {
    "sealed": Range({True: "the vessel sealed"}, np.inf),
    "stroke": Range({1 / 3: "a third of the assumed time"}, 8),  # a slow closure's surge goes with up to 1/time²
    "choking": Range({True: "choked flow"}, 1, steady=True),
    "transition": Range({1: "turbulent friction in the transition", 2: "a late transition"}, 0.5, steady=True),
    "inertia": Range({0.5: "half the estimated inertia", 2: "twice the estimated inertia"}, 1),
    "slowness": Range({2: "controllers half as quick"}, 1),
    "shut_off_rise": Range({1.4: "a steeper pump curve", 0.35: "a flatter pump curve"}, 1, steady=True),
    "reverse_resistance": Range(
        {0.7: "a pump that passes more in reverse", 1.4: "a pump that passes less in reverse"}, 1
    ),
    "torque": Range({1.3: "30 % more pump torque", 0.7: "30 % less pump torque"}, 0.5),
    "polytropic": Range({1.4: "adiabatic gas", 1.0: "isothermal gas"}, 0.5),
    "bulk_modulus": Range({1.2: "a bulk modulus 20 % higher", 0.8: "a bulk modulus 20 % lower"}, 0.25),
}
_MOST_COMBINED, _MOST_KEYS = 3, 8

End = tuple[str, Any]  # a quantity and its value
Solve = Callable[[Variation], list[Finding]]


class Estimates:
    """Of one result that has failed nothing."""

    def __init__(self, subject: Subject, network: Network, result: xr.Dataset, findings: list[Finding]) -> None:
        self._subject, self._result, self._findings = subject, result, findings
        self._keys: dict[str, dict[str, None]] = {}
        for estimated in (*network.estimated, *filter(None, [subject.assumed])):
            if self._played_a_part(estimated):
                self._keys.setdefault(estimated.quantity, {})[estimated.key] = None
        self._rooms: dict[End, dict[Key, float]] = {}

    def judged(self, simulate: Solve | None) -> dict[str, str]:
        """The attributes that `check` reads. A steady state has no `simulate`."""
        solve, spared = simulate or self._steady_findings, []
        quantities = [quantity for quantity in RANGES if quantity in self._keys]
        for quantity, value in ((name, value) for name in quantities for value in RANGES[name].ends):
            if simulate is not None and self._is_too_slight((quantity, value)):
                spared.append(quantity)
            elif deciding := self._turn([(quantity, value)], solve):
                if rest := quantities[quantities.index(quantity) + 1 :]:  # no run could now make it a pass
                    deciding += f". Still to be tried: {self._listed(rest)}"
                return {"estimates_tried": "", "estimates_deciding": deciding}
        deciding = next(filter(None, (self._turn(ends, solve) for ends in self._worst_together())), "")
        tried = [RANGES[quantity].ends[value] for quantity, value in self._rooms]
        parts = [f"the verdict holds with {', '.join(tried)}"] if tried else []
        if spared:
            keys = self._listed(list(dict.fromkeys(spared)))
            parts.append(f"the margins are too wide for {keys} to matter")
        held = "; ".join(parts) or "no estimate bears on this run"
        return {"estimates_tried": "" if deciding else held, "estimates_deciding": deciding}

    def _played_a_part(self, estimated: Estimated) -> bool:
        result, quantity, device = self._result, estimated.quantity, estimated.device
        if "max_pressure" not in result and not RANGES[quantity].steady:
            return False
        if quantity in ("inertia", "torque"):
            tripped = result["event_device"].values[result["event_kind"].values == "trip"].tolist()
            return any(name.partition("/")[0] == device for name in tripped)
        if quantity in ("shut_off_rise", "reverse_resistance"):
            there = result["pump_speed"] != 0 if quantity == "shut_off_rise" else result["pump_flow"] < -NO_FLOW
            units = result["pump"].values[there.values.reshape(result.sizes["pump"], -1).any(axis=1)]
            return any(name.rpartition("/")[0] == device for name in units.tolist())
        if quantity == "choking" and estimated.key.startswith("reliefs."):
            return bool(result.get("relief_peak_flow", result["relief_flow"]).sel(relief=device) > 0)
        return self._could_choke(device) if quantity == "choking" else True

    @cached_property
    def _choked(self) -> Network:
        return build_network(self._subject.selection, Variation(choking=True))

    def _could_choke(self, name: str) -> bool:
        """Whether the fall across a valve, while it was open, came near that which would choke it."""
        valve = next(valve for valve in self._choked.valves if valve.name == name)
        assert valve.choke is not None
        sides = self._result["hydraulic_head"].sel(probe=[f"{name}.upstream", f"{name}.downstream"]).values
        pressure, opening = self._choked.fill.base.weight * sides, self._result["valve_opening"].sel(valve=name).values
        most = valve.choke.recovery * (pressure.max(axis=0) - valve.choke.vena_contracta)
        # A thinned series may miss the last instants of a closure, so the sample after them counts too.
        was_open = np.maximum(opening, np.roll(opening, 1)) > 0 if opening.ndim else opening > 0
        return bool((was_open & (np.ptp(pressure, axis=0) > 0.9 * most)).any())

    def _is_too_slight(self, end: End) -> bool:
        """Whether the margins are wider than it could use up, once what it does to the steady state is taken off."""
        shift = 0.0
        if RANGES[end[0]].steady:
            try:
                varied = self._steady(_variation([end]))
            except (CaseError, SolverError):
                return False
            if self._subject.new_failures(self._findings, check(varied)):
                return False
            shift = abs(varied["steady_pressure"].values - on_points_of(varied, self._result, "steady_pressure")).max()
        return closeness(self._result, self._findings, self._subject.counts, 2 * shift) > RANGES[end[0]].reach

    def _steady(self, variation: Variation) -> xr.Dataset:
        selection = self._subject.selection
        return steady_result(selection, *starting_state(selection, variation, self._subject.charges))

    def _steady_findings(self, variation: Variation) -> list[Finding]:
        return check(self._steady(variation))

    def _turn(self, ends: list[End], solve: Solve) -> str:
        """How the verdict turns at these ends, if it does. A run with no result or no end cannot show it to hold."""
        try:
            findings = solve(_variation(ends))
            if turned := self._subject.new_failures(self._findings, findings):
                outcome = f"{named(turned)} would fail ({turned[0].message})"
            elif unsettled := [f for f in findings if f.check == "peak_passed" and not f.passed]:
                outcome = f"the run does not settle ({unsettled[0].message.partition(';')[0]})"
            else:
                if len(ends) == 1:
                    self._rooms[ends[0]] = _rooms(findings)
                return ""
        except (CaseError, SolverError) as error:
            cause = str(error).removeprefix(f"{self._subject.selection.origin}: ").partition(";")[0]
            outcome = f"there is no result ({cause})"
        words = " and ".join(RANGES[quantity].ends[value] for quantity, value in ends)
        return f"with {words}, {outcome}; give {self._listed([quantity for quantity, _ in ends])}"

    def _worst_together(self) -> Iterator[list[End]]:
        """For each check that their losses could add up to turn, the end of each range that costs it most."""
        found: list[tuple[float, list[End]]] = []
        for key, room in _rooms(list(filter(self._subject.counts, self._findings))).items():
            worst: dict[str, tuple[float, End]] = {}
            for end, rooms in self._rooms.items():
                if (loss := room - rooms.get(key, room)) > max(worst.get(end[0], (0,))[0], 0.01 * room):
                    worst[end[0]] = loss, end
            if len(worst) > 1 and (total := sum(loss for loss, _ in worst.values())) > room / 2:
                found.append((room / total, [end for _, end in worst.values()]))
        distinct = dict.fromkeys(tuple(ends) for _, ends in sorted(found, key=lambda entry: entry[0]))
        return map(list, list(distinct)[:_MOST_COMBINED])

    def _listed(self, quantities: list[str]) -> str:
        """Many keys are given by their last words alone."""
        keys = [key for quantity in quantities for key in self._keys[quantity]]
        return ", ".join(keys if len(keys) <= _MOST_KEYS else dict.fromkeys(key.rpartition(".")[2] for key in keys))


def _variation(ends: list[End]) -> Variation:
    return replace(NOMINAL, **dict(ends))


def _rooms(findings: list[Finding]) -> dict[Key, float]:
    return {
        key_of(finding): abs(finding.limit - finding.value)
        for finding in findings
        if finding.passed and not finding.accepted and finding.limit is not None and finding.value is not None
    }
