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

from oleoduc.case.load import STEADY, Case, Selection
from oleoduc.case.overrides import Raw, merged, with_setting
from oleoduc.case.schema.accepted import for_run
from oleoduc.case.schema.fields import suggestion
from oleoduc.case.schema.installation import Installation
from oleoduc.checks.finding import Finding
from oleoduc.checks.summary import Summary, summarise
from oleoduc.errors import CaseError, SolverError
from oleoduc.network.variation import Estimated
from oleoduc.steady.vessels import Charges, charges_as_written
from oleoduc.studies.verdicts.subject import FEW_SAMPLES, Subject
from oleoduc.studies.verdicts.verification import Rigour, verified

_LOADING = threading.Lock()  # pydantic and pint finish setting themselves up on first use


class Assumption(NamedTuple):
    """One that a study made for a scenario that it wrote."""

    estimated: Estimated
    text: str


@dataclass(frozen=True)
class Trial:
    """A case with one scenario, or none for STEADY. Its regime is applied, and all that cannot bear on it left out."""

    scenario: str
    tables: Raw
    origin: str
    assumption: Assumption | None
    charges: Charges
    file_warnings: tuple[str, ...]

    @classmethod
    def of(cls, case: Case, tables: Raw, scenario: str, assumption: Assumption | None = None) -> "Trial":
        """`tables` are those of `case`, perhaps changed."""
        settings = None if scenario == STEADY else tables["scenarios"][scenario]
        regime = (settings or {}).get("regime")
        alone = merged(tables, tables.get("regimes", {}).get(regime, {}))
        alone["regimes"] = {} if regime is None else {regime: {}}
        alone["scenarios"] = {} if settings is None else {scenario: settings}
        if "accepted" in alone:
            alone["accepted"] = for_run(alone["accepted"], scenario, regime)
        whole = Selection(case)
        charges = charges_as_written(Selection(case, regime)) if regime in (None, *case.regimes) else {}
        return cls(scenario, alone, whole.origin, assumption, charges, tuple(whole.file_warnings))

    @property
    def settings(self) -> Raw:
        return self.tables["scenarios"][self.scenario]

    @cached_property
    def installation(self) -> Installation:
        return Selection(self.case()).installation

    def case(self) -> Case:
        return derived(self.tables, self.origin)


@dataclass(frozen=True)
class Criteria:
    """The findings that a sizing is about."""

    checks: tuple[str, ...]
    own: tuple[str, ...]  # those of them that count only for `device`
    device: str

    def count(self, finding: Finding) -> bool:
        return finding.check in self.checks and (finding.check not in self.own or finding.device == self.device)


@dataclass(frozen=True)
class Run:
    scenario: str
    tables: str  # a trial's, as JSON
    origin: str
    assumption: Assumption | None
    charges: Charges
    file_warnings: tuple[str, ...]
    rigour: Rigour
    criteria: Criteria | None = None
    keep: bool = False  # its result is wanted, and not just its summary

    @classmethod
    def of(cls, trial: Trial, rigour: Rigour, criteria: Criteria | None = None, keep: bool = False) -> "Run":
        inputs = json.dumps(trial.tables), trial.origin, trial.assumption, trial.charges, trial.file_warnings
        return cls(trial.scenario, *inputs, rigour, criteria, keep)

    @property
    def key(self) -> str:
        """It changes with any input, and with the program."""
        inputs = asdict(self) | {"origin": None, "program": [fingerprint("*.py"), fingerprint("*.so", "*.pyd")]}
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]


def tables_of(case: Case, settings: Mapping[str, Any] | None = None) -> Raw:
    """The case as plain tables, with some keys set as `--set` does."""
    origin, tables = Selection(case).origin, case._raw[None]
    try:
        for key, value in (settings or {}).items():
            tables = with_setting(tables, key, value)
    except CaseError as error:
        raise CaseError(f"{origin}: {error}") from None
    return tables


def chosen_scenarios(case: Case, wanted: Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """All by default. A misspelt name must not wait for the runs before it."""
    chosen = list(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted or known))
    for name in chosen:
        if name not in known:
            raise CaseError(f'{Selection(case).origin}: there is no scenario "{name}"; {suggestion(name, known)}')
    return chosen


def derived(tables: Raw, origin: str) -> Case:
    with _LOADING:
        return Case(tables, origin, [])


@cache
def fingerprint(*patterns: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in patterns for path in Path(__file__).parents[2].rglob(pattern)):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def execute(run: Run, pause: Callable[[float], object] | None = None) -> tuple[Summary, xr.Dataset | None]:
    """`pause` is called now and then, and may raise to stop the run."""
    case = derived(json.loads(run.tables), run.origin)
    selection = Selection(case, scenario=None if run.scenario == STEADY else run.scenario)
    subject = Subject(selection, run.charges, most_samples=FEW_SAMPLES, progress=pause)
    if run.assumption is not None:
        subject.assumed = run.assumption.estimated
    if run.criteria is not None:
        subject.counts = run.criteria.count
    result = verified(subject, run.rigour)
    result.attrs["warnings"] = "\n".join([*run.file_warnings, result.attrs["warnings"]]).strip()
    if run.assumption is not None:
        result.attrs["estimates"] = f"{result.attrs['estimates']}\n{run.assumption.text}".strip()
    return summarise(result), result if run.keep else None


def error_text(error: BaseException) -> str:
    return str(error) if isinstance(error, CaseError | SolverError) else f"{type(error).__name__}: {error}"
