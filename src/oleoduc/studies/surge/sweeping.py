"""Runs over a grid of case keys, or over a seeded sample of their ranges."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.case.overrides import parse_setting
from oleoduc.case.quantities import units
from oleoduc.case.schema import thermal_fields
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import doubtful, failed
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say
from oleoduc.physics.constants import RPM
from oleoduc.physics.oil_measures import AT_15_C, AT_60_F
from oleoduc.results.variables import names
from oleoduc.studies.execution.runner import Runner
from oleoduc.studies.execution.runs import Run, Trial, chosen_scenarios, derived, tables_of
from oleoduc.studies.surge.datasets import described
from oleoduc.studies.surge.screening import summary_columns
from oleoduc.studies.verdicts.verification import Rigour

MOST_RUNS = 100_000
_CONFIRMING = ("grid", "estimates")  # the checks that need further runs
_KINDS = {
    "m": units.LENGTH,
    "s": units.TIME,
    "m3/s": units.FLOW,
    "m3": units.VOLUME,
    "kg/m3": units.DENSITY,
    "m/s": units.VELOCITY,
    "W": units.POWER,
    "kg*m2": units.INERTIA,
    "K": units.TEMPERATURE,
}
_RATES = {None: "kg/s", AT_15_C: "Sm3/s", AT_60_F: "stb/d"}


@dataclass(frozen=True)
class _Axis:
    key: str
    settings: list[Any]  # as they go into the case
    values: np.ndarray  # in SI, or as text where they are no quantity
    unit: str

    @property
    def name(self) -> str:
        """netCDF takes no slash in a name."""
        return re.sub(r"[^\w.-]+", "_", self.key).strip("_")

    def coordinate(self, dimension: str) -> tuple[str, np.ndarray, dict[str, str]]:
        return dimension, self.values, {"units": self.unit, "long_name": self.key}


class Sweep:
    def __init__(
        self,
        case: Case,
        vary: Mapping[str, Sequence[Any]],
        scenarios: Sequence[str] | None,
        samples: int | None,
        seed: int,
    ) -> None:
        self._case, self._origin, self._samples, self._seed = case, Selection(case).origin, samples, seed
        self._scenarios = chosen_scenarios(case, scenarios or case.scenarios or [STEADY], [*case.scenarios, STEADY])
        if not vary:
            raise CaseError(at(self._origin, say('nothing is varied; add --vary "KEY=VALUE,VALUE"')))
        if samples is not None and samples < 1:
            raise CaseError(at("--samples", say("must be at least 1")))
        self._axes = [self._axis(key, given) for key, given in vary.items()]
        self._shape = (samples,) if samples else tuple(len(axis.settings) for axis in self._axes)
        self.count = math.prod(self._shape) * len(self._scenarios)
        if self.count > MOST_RUNS:
            cause = say(
                "asks for {runs:,} runs, and the limit is {most:,}; give fewer values", runs=self.count, most=MOST_RUNS
            )
            raise CaseError(at("--vary", cause))
        if samples:
            # A Latin hypercube: each range is cut in equal parts, and each part is used once.
            random = np.random.default_rng(seed)
            shares = [(random.permutation(samples) + random.random(samples)) / samples for _ in self._axes]
            self._axes = [self._sampled(*pair) for pair in zip(self._axes, shares, strict=True)]

    def answer(
        self, runner: Runner, limit: float | None, on_run: Callable[[], object], confirm: bool = False
    ) -> xr.Dataset:
        """`limit` is a gauge pressure. A run that gives no result passes nothing."""
        summaries: list[Summary] = [{}] * self.count
        for done in runner.each(self._runs(Rigour(quick=not confirm, every_grid=False))):
            summaries[done.number] = done.summary
            on_run()
        runner.require_any_result()

        dimensions = (*(["sample"] if self._samples else [axis.name for axis in self._axes]), "scenario")
        shape = (*self._shape, len(self._scenarios))
        columns = summary_columns(summaries)
        variables: dict[str, tuple[Any, Any]] = {
            name: (dimensions, values.reshape(shape)) for name, values in columns.items()
        }
        checks = list(dict.fromkeys(entry["check"] for summary in summaries for entry in summary["checks"]))
        checks = [check for check in checks if confirm or check not in _CONFIRMING]
        outcomes = np.array([[_passes(summary, check) for check in checks] for summary in summaries], bool)
        variables |= {
            "scenario": ("scenario", names(self._scenarios)),
            "check": ("check", names(checks)),
            "check_passed": ((*dimensions, "check"), outcomes.reshape(*shape, -1)),
            "share_check_passed": ("check", outcomes.mean(axis=0)),
            "share_passed": ((), np.mean([_is_clear(summary, confirm) for summary in summaries])),
            "confirmed": ((), confirm),
        }
        if limit is not None:
            share = (columns["highest_pressure"] <= limit).mean()
            variables |= {"limit": ((), limit), "share_within_limit": ((), share)}
        notes = {"title": self._case.title} | ({"seed": self._seed} if self._samples else {})
        coordinates = {axis.name: axis.coordinate("sample" if self._samples else axis.name) for axis in self._axes}
        parameters = "\n".join(coordinates)
        return described(variables, parameters=parameters, **notes).assign_coords(coordinates)

    def _runs(self, rigour: Rigour) -> Iterator[Run]:
        settings = [axis.settings for axis in self._axes]
        for row in zip(*settings, strict=True) if self._samples else itertools.product(*settings):
            tables = tables_of(self._case, {axis.key: value for axis, value in zip(self._axes, row, strict=True)})
            yield from (Run.of(Trial.of(self._case, tables, scenario), rigour) for scenario in self._scenarios)

    def _fault(self, key: str, value: Any) -> CaseError | None:
        try:
            derived(tables_of(self._case, {key: value}), self._origin)
        except CaseError as error:
            return error
        return None

    def _axis(self, key: str, given: Sequence[Any]) -> _Axis:
        """If the case refuses one value, that run fails and the rest go on. If it refuses all, the sweep stops."""
        if isinstance(given, str) or not len(given):
            raise _refused(key, say("needs a list of values; give some"))
        settings = [value.item() if isinstance(value, np.generic) else value for value in given]
        if all(self._fault(key, value) for value in settings):
            raise self._fault(key, settings[0]) or AssertionError
        values, found = zip(*(_in_si(key, value) for value in settings), strict=True)
        if "1" in found and set(found) - {"1", None}:
            raise _refused(key, say("some values have no unit; give each its own, and use decimal points"))
        if None in found or len(set(found)) > 1:
            return _Axis(key, settings, names([str(value) for value in settings]), "1")
        if len(set(values)) < len(values):
            raise _refused(key, say("a value is given twice; remove one"))
        return _Axis(key, settings, np.array(values), found[0])

    def _sampled(self, axis: _Axis, shares: np.ndarray) -> _Axis:
        if len(axis.values) != 2 or axis.values.dtype.kind not in "if":
            raise _refused(axis.key, say("with --samples it takes the two ends of a range, each with its unit"))
        if fault := self._fault(axis.key, axis.settings[0]) or self._fault(axis.key, axis.settings[1]):
            raise fault
        low, high = sorted(axis.values.tolist())
        if isinstance(low, int) and self._fault(axis.key, low + 0.5):  # a count
            values = low + (shares * (high - low + 1)).astype(int)
        else:
            values = low + shares * (high - low)
        unit = "Pag" if axis.key.endswith("vapour_pressure") else axis.unit  # not a message
        settings = [value if unit == "1" else f"{value!r} {unit}" for value in values.tolist()]
        return _Axis(axis.key, settings, values, axis.unit)


def _refused(key: str, cause: Message) -> CaseError:
    return CaseError(at(f"--vary {key}", cause))


def _in_si(key: str, setting: Any) -> tuple[Any, str | None]:
    """Its value and unit as in a result, or no unit if it is no quantity."""
    if isinstance(setting, int | float) and not isinstance(setting, bool):
        return setting, "1"
    with suppress(ValueError):
        # It stays a mass or a standard volume, as each run has its own liquid.
        if (rate := units.to_rate(setting)) and (unit := _RATES.get(rate.base)):
            one = units.to_rate(f"1 {unit}")
            assert one is not None
            return rate.value / one.value, unit
    for unit, kind in _KINDS.items():
        with suppress(ValueError):
            return units.to_si(setting, kind), unit
    for unit, read in thermal_fields.READERS.items():
        with suppress(ValueError):
            return read(setting), unit
    with suppress(ValueError):
        return thermal_fields.to_dose(setting) * 1e6, "ppm"
    with suppress(ValueError):
        return units.to_gauge(setting, absolute_by_default=key.endswith("vapour_pressure")), "Pa"
    with suppress(ValueError):
        return units.to_si(setting, units.ROTATION) / RPM, "rpm"
    with suppress(ValueError):
        viscosity = units.to_viscosity(setting)
        return viscosity.value, "Pa*s" if viscosity.dynamic else "m2/s"
    with suppress(ValueError):
        return units.to_ratio(setting), "1"
    return setting, None


def _passes(summary: Summary, check: str) -> bool:
    """A check that is absent counts as passed: some are listed only when they fail, or only in a transient."""
    return "error" not in summary and all(entry["passed"] for entry in summary["checks"] if entry["check"] == check)


def _is_clear(summary: Summary, confirm: bool) -> bool:
    """Whether it passes, or would if the confirming runs that were skipped found nothing."""
    findings = [
        each for each in findings_of(summary) if confirm or each.check not in _CONFIRMING or each.passed is False
    ]
    return "error" not in summary and not failed(findings) and not doubtful(findings)


def parse_variations(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each is KEY=A,B,..., or KEY=[...] with a TOML list for values that hold a comma.

    >>> parse_variations(["a.kv=900, 1200", "b.over=5 s,1 min", 'c=["3,2 cSt"]'])
    {'a.kv': [900, 1200], 'b.over': ['5 s', '1 min'], 'c': ['3,2 cSt']}
    """
    varied = {}
    for text in texts:
        if "=" not in text:
            raise _refused(text, say('has no "="; write KEY=A,B,..., such as --vary "valves.inlet.kv=900,1200"'))
        key, whole = parse_setting(text)
        if key in varied:
            raise _refused(key, say("is given twice; list its values in one"))
        parts = text.partition("=")[2].split(",")
        varied[key] = whole if isinstance(whole, list) else [parse_setting(f"={part}")[1] for part in parts]
    return varied
