"""From a TOML file, or the same tables in Python, to a validated case."""

import json
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from copy import copy
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Self, TypeVar

from oleoduc.case.absolute_pressures import with_local_atmospheres
from oleoduc.case.documents import Source, read_raw
from oleoduc.case.fault_messages import Fault, describe, fault_list
from oleoduc.case.faults import Faults
from oleoduc.case.files.sources import tracking
from oleoduc.case.interpretation import Conversion, Interpretation, KeyPath, interpreted, liquid_of
from oleoduc.case.memo import Found, Memo
from oleoduc.case.outages import check_outages
from oleoduc.case.overrides import Raw, in_regime, merged
from oleoduc.case.plausibility import implausible, of_one_liquid, shifting_curves
from oleoduc.case.quantities.context import Liquid
from oleoduc.case.records import check_record, record_doubts
from oleoduc.case.references import check_conversions, check_events, check_references, check_scenarios
from oleoduc.case.regime_changes import looser_ratings
from oleoduc.case.schema.accepted import Accepted, for_run
from oleoduc.case.schema.fields import Table, unknown_name
from oleoduc.case.schema.installation import Installation
from oleoduc.case.schema.scenarios import Scenario
from oleoduc.case.tables.source import TableFile
from oleoduc.case.unused_keys import LOWER_APPLIES, unused_keys
from oleoduc.errors import CaseError
from oleoduc.messages import Message, Value, at, say, verbatim

Document = TypeVar("Document", bound=Table)
STEADY = "steady"  # in place of a scenario's name
_FIXED = {"format", "extends", "without", "report", "regimes", "scenarios"}  # whatever the regime


class Case:
    """A validated case.

    Get one from `load_case`, and do not call the class itself. A case holds the contents of its tables, so it needs no
    file afterwards, and it can be pickled.

    Attributes:
        title: The `title` of the case file, or an empty string if it has none.
        regimes: The names of its regimes.
        scenarios: The names of its scenarios.
    """

    def __init__(self, raw: Raw, origin: Value, files: list[TableFile]) -> None:
        self._origin = verbatim(origin)
        self._files = files
        self._sources: set[Path] = set()
        self._unused: list[Message] = []  # a study's copy of one regime could not tell
        self._raw: dict[str | None, Raw] = {None: raw}
        self._installations: dict[str | None, Installation] = {}
        self._interpretations: dict[str | None, Interpretation] = {}
        self._memo = Memo()  # shared with the cases that differ from this one only in their scenarios
        shared = self._validate(None)
        lines = describe(shared, raw, self._origin, files)
        for regime, changes in getattr(self._installations[None], "regimes", {}).items():
            for key in sorted(changes.keys() & _FIXED):
                lines.append(at(origin, f"regimes.{regime}.{key}", say("a regime cannot change this; remove it")))
            self._raw[regime] = in_regime(raw, {key: value for key, value in changes.items() if key not in _FIXED})
            known = set(map(_wherever, shared))
            own = [fault for fault in self._validate(regime) if _wherever(fault) not in known]
            lines += describe(own, self._raw[regime], _origin(self, regime), files)
        _stop_at(lines, files)

    @property
    def title(self) -> str:
        return self._installations[None].title

    @property
    def regimes(self) -> tuple[str, ...]:
        return tuple(self._installations[None].regimes)

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._installations[None].scenarios)

    def __repr__(self) -> str:
        return f"<Case {self.title or self._origin!r}: regimes {list(self.regimes)}, scenarios {list(self.scenarios)}>"

    def _validate(self, regime: str | None) -> list[Fault]:
        def check(installation: Installation, faults: Faults) -> None:
            check_references(installation, faults)
            _check_events(installation, regime, faults)

        installation, faults, read = interpreted(Installation, self._raw[regime], liquid_of, check)
        if read.absolute:
            marked = with_local_atmospheres(self._raw[regime], installation, read.absolute)
            installation, faults, read = interpreted(Installation, marked, liquid_of, check)
        self._installations[regime], self._interpretations[regime] = installation, read
        check_conversions(installation, read.conversions, faults)
        return faults.found

    def _with_scenarios(self, scenarios: Raw) -> Self | None:
        """This case, which has none, with those. Only they are read. None if they have a fault."""
        case = copy(self)
        case._raw, case._installations, case._interpretations = {}, {}, {}
        for regime, plant in self._installations.items():
            raw, read = {"scenarios": scenarios}, partial(_read_scenarios, plant, regime)
            document, faults, own = read(raw)
            if own.absolute:
                document, faults, own = read(with_local_atmospheres(raw, plant, own.absolute))
            if faults.found:
                return None
            case._raw[regime] = self._raw[regime] | raw
            case._installations[regime] = plant.model_copy(update={"scenarios": document.scenarios})
            case._interpretations[regime] = self._interpretations[regime] | own
        return case


class _Scenarios(Table):
    scenarios: dict[str, Scenario]


def _read_scenarios(plant: Installation, regime: str | None, raw: Raw) -> tuple[Any, Faults, Interpretation]:
    def check(document: _Scenarios, faults: Faults) -> None:
        if not faults.found:
            installation = plant.model_copy(update={"scenarios": document.scenarios})
            check_scenarios(installation, faults)
            _check_events(installation, regime, faults)

    return interpreted(_Scenarios, raw, lambda _: liquid_of(plant), check)


def _check_events(installation: Installation, regime: str | None, faults: Faults) -> None:
    for name, scenario in getattr(installation, "scenarios", {}).items():
        with faults.gathered():
            if scenario.regime == regime:
                check_events(installation, scenario, faults, "scenarios", name)
                check_outages(installation, name)
            check_record(installation, name)


def case_from_json(text: str, origin: Value) -> Case:
    """A study's copy of a case. All but its scenarios is validated once, and shared with the copies that follow."""
    tables = json.loads(text)
    with suppress(CaseError):  # reading the whole gives every fault
        plant = _plant(json.dumps({key: value for key, value in tables.items() if key != "scenarios"}), origin)
        if case := plant._with_scenarios(tables.get("scenarios", {})):
            return case
    return Case(tables, origin, [])


@lru_cache(maxsize=6)
def _plant(text: str, origin: Value) -> Case:
    return Case(json.loads(text), origin, [])


class Selection:
    """What one solve needs from a case: a regime's tables and, for a transient, one scenario."""

    def __init__(self, case: Case, regime: str | None = None, scenario: str | None = None) -> None:
        if not isinstance(case, Case):
            raise TypeError(f"expected a Case from oleoduc.load_case, not {type(case).__name__}")
        if scenario is not None:
            _require(case, "scenario", scenario, case.scenarios)
            regime = case._installations[None].scenarios[scenario].regime
        elif regime is not None:
            _require(case, "regime", regime, case.regimes)
        self.case = case
        self.regime = regime
        self.scenario = scenario
        self.origin = _origin(case, regime)
        self.installation = case._installations[regime]
        self._raw = case._raw[regime]
        self._files = case._files
        self._interpretation = case._interpretations[regime]
        self._accepted = for_run(self._raw.get("accepted", {}), scenario or STEADY, regime)

    @property
    def accepted(self) -> dict[str, Accepted]:
        """The findings that are accepted in this run."""
        entries = {name: self.installation.accepted[name] for name in self._accepted}
        return {name: entry for name, entry in entries.items() if self.installation.is_placed(entry)}

    @property
    def warnings(self) -> list[Message]:
        """What is valid and yet doubtful."""
        return [*self._doubts(self._files), *self._of_other_regimes()]

    @property
    def conversions(self) -> list[Conversion]:
        """The mass and standard flows of this run, each of which was turned into a volume with one liquid."""
        return [conversion for conversion in self._interpretation.conversions if self._is_used(conversion.path)]

    @property
    def assumptions(self) -> list[Message]:
        """What was assumed in reading the flows of this run."""
        return [text for path, own in self._interpretation.assumptions.items() if self._is_used(path) for text in own]

    @property
    def file_warnings(self) -> list[Message]:
        """Those of `warnings` that come from its files or its other regimes, which its tables alone do not show."""
        if not any(file.warnings or file.descending for file in self._files):
            return self._of_other_regimes()
        own = self._doubts([])
        return [warning for warning in self.warnings if warning not in own]

    def once(self, key: Hashable, work: Callable[[], Found]) -> Found:
        """What `work` gives is kept for the regime, so `key` must hold all that it takes from a scenario.

        It is shared, and must not be changed. Nothing is kept for an installation that a study has replaced.
        """
        is_as_read = self.installation is self.case._installations[self.regime]
        return self.case._memo.get((self.regime, key), work) if is_as_read else work()

    def set_time_step(self, bound: float) -> None:
        """For `to_json`, when a study has chosen it."""
        self._raw = merged(self._raw, {"scenarios": {str(self.scenario): {"time_step": f"{bound!r} s"}}})

    def to_json(self) -> str:
        """A case of its own that gives this solve again: the regime applied, and every table inline."""
        resolved = {key: value for key, value in self._raw.items() if key not in ("regimes", "scenarios")}
        if "accepted" in resolved:
            resolved["accepted"] = self._accepted
        if self.scenario is not None:
            settings = self._raw["scenarios"][self.scenario]
            resolved["scenarios"] = {self.scenario: {key: settings[key] for key in settings if key != "regime"}}
        return "{" + ", ".join(f"{json.dumps(key)}: {self._text_of(table)}" for key, table in resolved.items()) + "}"

    def _text_of(self, table: Any) -> str:
        """The lines may hold a long survey or tally, which every result repeats."""
        if table is not self.case._raw[self.regime]["lines"]:
            return json.dumps(table)
        return self.case._memo.get((self.regime, json.dumps), lambda: json.dumps(table))

    def _doubts(self, files: list[TableFile]) -> list[Message]:
        of_plant = self.once((implausible, len(files)), lambda: implausible(self.installation, self._raw, files))
        doubts = dict.fromkeys([*of_plant, *record_doubts(self.installation)])
        return [*self._interpretation.warnings.values(), *doubts, *of_one_liquid(self.installation, self.conversions)]

    def _of_other_regimes(self) -> list[Message]:
        return [*self.case._unused, *shifting_curves(read.conversions for read in self.case._interpretations.values())]

    def _is_used(self, path: KeyPath) -> bool:
        return path[0] != "scenarios" or path[1] == self.scenario


def load_case(source: Source, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case.

    Args:
        source: A TOML file, or a mapping with the same tables. A mapping's table files are found from the working
            directory.
        overrides: Values by dotted key, as `--set` gives them: `{"fluid.viscosity": "12 cSt"}`.

    Returns:
        The case, ready for any solver or study.

    Raises:
        CaseError: The case has faults. The message lists each with its file, place, cause and remedy.
    """
    with tracking() as sources:
        case = Case(*read_raw(source, Installation, overrides))
    case._sources, case._unused = sources, unused_keys(case._installations.values())
    for regime, changes in case._installations[None].regimes.items():
        case._unused += [
            at(".".join(("regimes", regime, *path)), LOWER_APPLIES) for path in looser_ratings(case._raw[None], changes)
        ]
    return case


def read_document(
    source: Source,
    model: type[Document],
    overrides: Mapping[str, Any] | None = None,
    warnings: list[Message] | None = None,
    assumptions: list[Message] | None = None,
) -> Document:
    """Read any other TOML file as a case is read. What it leaves in doubt, or assumes, is added to the two lists."""
    raw, origin, files = read_raw(source, model, overrides)
    document, faults, read = interpreted(model, raw, lambda document: _named_liquid(document, source))
    _stop_at(describe(faults.found, raw, origin, files), files)
    if warnings is not None:
        warnings += [*(warning for file in files for warning in file.warnings), *read.warnings.values()]
    if assumptions is not None:
        assumptions += [text for own in read.assumptions.values() for text in own]
    return document


def _named_liquid(document: Any, source: Source) -> Liquid | None:
    """That of the case and regime that a file names, with the file's own density if it has one."""
    case, regime, density = (
        getattr(document, key) if key in document.file_keys() else None for key in ("case", "regime", "density")
    )
    if case is None:
        return Liquid(density, None) if density else None
    folder = Path() if isinstance(source, Mapping) else Path(source).parent
    fluid = Selection(load_case(folder / case), regime).installation.fluid
    return Liquid(density or fluid.density, fluid.temperature)


def _wherever(fault: Fault) -> Fault:
    """Without the number of its section, which a regime's own sections shift."""
    return fault._replace(path=fault.path[:3] + fault.path[4:]) if fault.path[2:3] == ("sections",) else fault


def _stop_at(lines: list[Message], files: list[TableFile]) -> None:
    if lines := [*lines, *(fault for file in files for fault in file.faults)]:
        raise CaseError(fault_list(lines))


def _origin(case: Case, regime: str | None) -> Message:
    if regime is None:
        return case._origin
    return say('{file}, regime "{regime}"', file=case._origin, regime=regime)


def _require(case: Case, what: str, name: str, known: tuple[str, ...]) -> None:
    if name not in known:
        raise CaseError(at(case._origin, unknown_name(name, known, what)))
