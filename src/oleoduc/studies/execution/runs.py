"""One run of a study: all its input as text, and what comes back. A worker on another machine needs no more."""

import hashlib
import json
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from oleoduc.case.load import STEADY, Case, Selection, case_from_json
from oleoduc.case.overrides import Raw, in_regime, with_setting
from oleoduc.case.schema.accepted import for_run
from oleoduc.case.schema.fields import unknown_name
from oleoduc.case.schema.installation import Installation
from oleoduc.checks.finding import Finding
from oleoduc.checks.summary import Summary, summarise
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, at, message_of
from oleoduc.network.variation import Estimated
from oleoduc.results.texts import notes_of, set_attributes
from oleoduc.results.thinning import thinned
from oleoduc.steady.vessels import Charges, charges_as_written
from oleoduc.studies.verdicts.discrepancy import Discrepancy, discrepancies
from oleoduc.studies.verdicts.subject import FEW_SAMPLES, Ends, Key, Subject, key_of
from oleoduc.studies.verdicts.verification import Rigour, verified
from oleoduc.transient.simulation import Simulation

Outcome = tuple[Summary, xr.Dataset | None]

_LOADING = threading.Lock()  # pydantic and pint finish setting themselves up on first use


class Assumption(NamedTuple):
    """A value that the case lacks, and that a study assumed in order to write a scenario."""

    estimated: Estimated
    text: Message


@dataclass(frozen=True)
class Trial:
    """A case with one scenario, or none for STEADY. Its regime is applied, and all that cannot bear on it left out."""

    scenario: str
    tables: Raw
    origin: Message
    assumption: Assumption | None
    charges: Charges
    file_warnings: tuple[Message, ...]
    written: Case  # the case as the user wrote it, whose records bear on every trial
    covers: tuple[tuple[str, str], ...] = ()  # of a generated upset: devices, and the way in which each fails

    @classmethod
    def of(cls, case: Case, tables: Raw, scenario: str, assumption: Assumption | None = None) -> "Trial":
        """`tables` are those of `case`, perhaps changed."""
        settings = None if scenario == STEADY else tables["scenarios"][scenario]
        regime = (settings or {}).get("regime")
        alone = in_regime(tables, tables.get("regimes", {}).get(regime, {}))
        alone["regimes"] = {} if regime is None else {regime: {}}
        alone["scenarios"] = {} if settings is None else {scenario: settings}
        if "accepted" in alone:
            alone["accepted"] = for_run(alone["accepted"], scenario, regime)
        whole = Selection(case)
        charges = charges_as_written(Selection(case, regime)) if regime in (None, *case.regimes) else {}
        return cls(
            scenario=scenario,
            tables=alone,
            origin=whole.origin,
            assumption=assumption,
            charges=charges,
            file_warnings=tuple(whole.file_warnings),
            written=case,
        )

    @property
    def settings(self) -> Raw:
        return self.tables["scenarios"].get(self.scenario, {})

    @cached_property
    def installation(self) -> Installation:
        return Selection(self.case()).installation

    def case(self) -> Case:
        return _shared(json.dumps(self.tables), self.origin)


@dataclass(frozen=True)
class Criteria:
    """The findings that a sizing is about."""

    checks: tuple[str, ...]
    excused: tuple[Key, ...] = ()  # failures of those checks that no value mends
    of_estimates: tuple[str, ...] | None = None  # the checks that must hold at the ends of the estimates, if not all
    suspects: tuple[Ends, ...] = ()  # that have refuted another value

    def count(self, finding: Finding) -> bool:
        return finding.check in self.checks and key_of(finding) not in self.excused


@dataclass(frozen=True)
class Run:
    scenario: str
    tables: str  # a trial's, as JSON
    origin: Message
    assumption: Assumption | None
    charges: Charges
    file_warnings: tuple[Message, ...]
    discrepancies: tuple[Discrepancy, ...]
    rigour: Rigour
    criteria: Criteria | None = None
    keep: bool = False  # its result is wanted, and not just its summary
    every_step: bool = False  # is recorded in its time series, which are then thinned as in its file
    traces: tuple[tuple[str, str], ...] = ()  # variables and probes: it is run once, and only these are its result

    @classmethod
    def of(
        cls, trial: Trial, rigour: Rigour, criteria: Criteria | None = None, keep: bool = False, **more: Any
    ) -> "Run":
        return cls(
            scenario=trial.scenario,
            tables=json.dumps(trial.tables),
            origin=trial.origin,
            assumption=trial.assumption,
            charges=trial.charges,
            file_warnings=trial.file_warnings,
            discrepancies=() if rigour.quick else discrepancies(trial.written),
            rigour=rigour,
            criteria=criteria,
            keep=keep,
            **more,
        )

    @cached_property
    def key(self) -> str:
        """A hash of every input and of the program. Messages enter it in English, whatever the language in use."""
        inputs = asdict(self) | {"origin": None, "program": [fingerprint("*.py"), fingerprint("*.so", "*.pyd")]}
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]


def tables_of(case: Case, settings: Mapping[str, Any] | None = None) -> Raw:
    """The case as plain tables, with some keys set as `--set` does."""
    origin, tables = Selection(case).origin, case._raw[None]
    try:
        for key, value in (settings or {}).items():
            tables = with_setting(tables, key, value)
    except CaseError as error:
        raise CaseError(at(origin, message_of(error))) from None
    return tables


def chosen_scenarios(case: Case, wanted: Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """All by default. The names are checked here, so that a misspelt one is found before any run is made."""
    chosen = list(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted or known))
    for name in chosen:
        if name not in known:
            raise CaseError(at(Selection(case).origin, unknown_name(name, known, "scenario")))
    return chosen


def derived(tables: Raw, origin: str) -> Case:
    with _LOADING:
        return Case(tables, origin, [])


def _shared(tables: str, origin: str) -> Case:
    with _LOADING:
        return case_from_json(tables, origin)


@cache
def fingerprint(*patterns: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in patterns for path in Path(__file__).parents[2].rglob(pattern)):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def execute(run: Run, pause: Callable[[float], object] | None = None, threads: int = 1) -> Outcome:
    """`pause` is called now and then, and may raise to stop the run."""
    case = _shared(run.tables, run.origin)
    selection = Selection(case, scenario=None if run.scenario == STEADY else run.scenario)
    if run.traces:
        simulation = Simulation(selection, charges=run.charges, progress=pause)
        simulation.run()
        return {}, _traces(simulation.result(), run.traces)
    subject = Subject(selection, run.charges, discrepancies=run.discrepancies, threads=threads, progress=pause)
    if not run.every_step:
        subject.most_samples = FEW_SAMPLES
    if run.assumption is not None:
        subject.assumed = run.assumption.estimated
    if run.criteria is not None:
        subject.counts, subject.of_estimates = run.criteria.count, run.criteria.of_estimates
        subject.suspects = run.criteria.suspects
    result = verified(subject, run.rigour)
    assumed = [] if run.assumption is None else [run.assumption.text]
    set_attributes(
        result,
        warnings=[*run.file_warnings, *notes_of(result, "warnings")],
        estimates=[*notes_of(result, "estimates"), *assumed],
    )
    summary = summarise(result) | ({} if run.criteria is None else {"refuted_by": subject.refuted_by})
    return summary, (thinned(result) if run.every_step else result) if run.keep else None


def _traces(result: xr.Dataset, wanted: tuple[tuple[str, str], ...]) -> xr.Dataset:
    """The first row holds the times. With no dimension of that name, its file is not thinned."""
    probes = result["probe"].values.tolist()
    rows = [result["time"].values, *(result[name].values[probes.index(probe)] for name, probe in wanted)]
    return xr.Dataset({"traces": (("row", "step"), rows)})


def error_text(error: BaseException) -> Message:
    """An error that the program did not foresee is given with the name of its type."""
    message = message_of(error)
    return message if isinstance(error, CaseError | SolverError) else at(type(error).__name__, message)
