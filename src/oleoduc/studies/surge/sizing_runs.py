"""The runs of a sizing, kept by value and scenario, and which of their findings count against a value."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from oleoduc.case.schema.checks import CHECKS, EVIDENCE_CHECKS, LINE_CHECKS
from oleoduc.checks.finding import Checked, Finding
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import FAIL, INCONCLUSIVE, PASS, doubtful, failed, overall
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, say, verbatim
from oleoduc.network.devices import post_of_line
from oleoduc.studies.execution.runner import Runner, stopped_by
from oleoduc.studies.execution.runs import Criteria, Run, Trial
from oleoduc.studies.remarking import on_one_line
from oleoduc.studies.surge.quantities import SizedQuantity
from oleoduc.studies.surge.screening import severity
from oleoduc.studies.surge.search import Wanted
from oleoduc.studies.verdicts.subject import Ends, Key, key_of
from oleoduc.studies.verdicts.verification import Rigour

Runs = dict[str, Summary]  # by scenario

PRESSURE_LIMITS = tuple(name for name, check in CHECKS.items() if check.limits_pressure)
# A run whose cavities outgrow the model, or whose switch is tripped from the start, cannot show a value to be safe.
_ALWAYS = (*PRESSURE_LIMITS, "cavity_model", "switch_setting")
_NO_RESULT = "error"  # in place of a check's name
_ONE_RUN = Rigour(quick=True, every_grid=False, until_refuted=True)


class SizingRuns:
    """Every check counts, or those that were `asked` for and the pressure limits.

    By default a failure is excused if no value of `scan` mends it, unless it is of a pressure limit or of the device.
    """

    def __init__(
        self,
        sized: SizedQuantity,
        trials: dict[str, Trial],
        asked: Sequence[str],
        quick: bool,
        scan: list[float],
        runner: Runner,
        on_run: Callable[[], object],
    ) -> None:
        self._sized, self._trials, self._asked, self._scan = sized, trials, asked, scan
        self._runner, self._on_run = runner, on_run
        self._rigour = Rigour(quick=quick, every_grid=False, until_refuted=True)
        self.checks = tuple(name for name in LINE_CHECKS if not asked or name in (*_ALWAYS, *asked))
        self.by_value: dict[float, Runs] = {}
        self._errors: dict[tuple[float, str], BaseException | None] = {}
        self._suspects: dict[str, tuple[Ends, ...]] = dict.fromkeys(trials, ())
        self._converging: set[str] = set()  # scenarios that are confirmed as `run` would confirm them
        self.is_nominal = True  # the search is, so the suspects need not guide it
        self.excused: dict[str, set[Key]] = {name: set() for name in trials}
        self._mended: dict[str, set[Key]] = {name: set() for name in trials}
        self._unaffected: Runs = {}
        self._of_estimates: tuple[str, ...] | None = None

    def narrow_the_estimates(self) -> bool:
        """For when they leave a doubt at every value. From now on, they are tried only against the checks that always
        count. The runs that they decided are forgotten. False if that has been done already."""
        if self._of_estimates is not None:
            return False
        self._of_estimates = (*_ALWAYS, *self._sized.checks, *self._asked)
        self._suspects = dict.fromkeys(self._trials, ())
        for value, found in self.by_value.items():
            self.by_value[value] = {name: summary for name, summary in found.items() if not summary.get("refuted_by")}
        return True

    @property
    def has_narrowed_the_estimates(self) -> bool:
        return self._of_estimates is not None

    @property
    def errors(self) -> dict[float, BaseException]:
        return {value: error for (value, _), error in sorted(self._errors.items()) if error is not None}

    def count_suspects(self) -> int:
        return sum(map(len, self._suspects.values()))

    def run_missing(self, wanted: Wanted, confirm: bool) -> None:
        """Without `confirm`, coarse runs will do."""
        needed = []
        for value, name in wanted:
            runs = self.by_value.setdefault(value, {})
            known = (found[name] for found in (runs, self._unaffected) if name in found)
            if summary := next((each for each in known if self._will_do(name, each, confirm)), None):
                runs[name] = summary
            else:
                needed.append((value, name))
        self._run(needed, confirm)
        if self._excuse(needed):  # a run that failed was not confirmed, and may now need to be
            self._run([(v, name) for v, name in needed if self._awaits_confirming(self.by_value[v], name)], confirm)
        for value, name in needed:
            summary = self.by_value[value][name]
            refuting = (tuple(map(tuple, ends)) for ends in summary.get("refuted_by", ()))
            self._suspects[name] = (
                *(ends for ends in refuting if ends not in self._suspects[name]),
                *self._suspects[name],
            )
            # An inconclusive run is not reused, as the device may have played a part in one of its confirming runs.
            if self._sized.played_no_part(summary) and self.verdict({name: summary}) != INCONCLUSIVE:
                self._unaffected[name] = summary

    def run_all(self, trials: list[Trial]) -> Runs:
        known = {name: summary for name, summary in self._unaffected.items() if not is_coarse(summary)}
        needed = [trial for trial in trials if trial.scenario not in known]
        return known | {needed[number].scenario: summary for number, summary, _ in self._each(needed, confirm=True)}

    def as_run_would(self, trials: list[Trial]) -> Runs:
        """With every check, and as long and as fine as the command `run` makes them."""
        quick = self._rigour.quick
        runs = (Run.of(trial, Rigour(quick=quick, every_grid=not quick)) for trial in trials)
        return {trials[number].scenario: summary for number, summary, _ in self._done(runs)}

    def is_refuted(self, value: float, as_run: Runs) -> bool:
        """Whether one of these runs fails a check that counts. Its scenario must then be confirmed anew, as finely."""
        failing = [name for name in as_run if name in self._trials and self.verdict({name: as_run[name]}) == FAIL]
        for name in failing:
            for runs in (*self.by_value.values(), self._unaffected) if name not in self._converging else ():
                runs |= {name: runs[name] | {"coarse_at": set()}} if name in runs else {}
            self._converging.add(name)
            self.by_value[value][name] = as_run[name]
        return bool(failing)

    def judged(self, name: str, summary: Summary) -> list[Finding]:
        counts = self._criteria(name).count
        found = [each for each in sized_findings(summary) if each.check in EVIDENCE_CHECKS or counts(each)]
        is_spared = self._of_estimates is not None and not {"npsh", "pump_power"} & set(self._asked)
        return [each for each in found if not (is_spared and each.check == "estimates" and each.device)]

    def faults(self, name: str, summary: Summary, of_every_check: bool = False) -> list[Finding]:
        """What keeps a run from being safe: the failed checks that count, or else what makes it inconclusive."""
        if "error" in summary:
            return [Checked(_NO_RESULT, "1").found(False, on_one_line(summary["error"]))]
        findings = findings_of(summary) if of_every_check else self.judged(name, summary)
        doubts = sorted(doubtful(findings), key=lambda doubt: doubt.passed is None)
        if self._rigour.quick or is_coarse(summary):  # it is told apart that nothing was confirmed
            doubts = [each for each in doubts if each.passed is False or each.check not in EVIDENCE_CHECKS]
        elif doubts and doubts[0].passed is False:  # the confirming runs that it made needless are no further fault
            doubts = [each for each in doubts if each.passed is False]
        if self._asked and not of_every_check:  # a vessel can be sized against vapour with no MAOP
            doubts = [each for each in doubts if each.check in (*EVIDENCE_CHECKS, *self._asked)]
        return [*failed(findings), *summary.get("own_failures", ())] or doubts

    def verdict(self, runs: Runs, of_every_check: bool = False) -> str:
        """Of the checks that were made."""
        found = [fault for name in runs for fault in self.faults(name, runs[name], of_every_check)]
        return overall([PASS, *(INCONCLUSIVE if _is_doubt(fault) else FAIL for fault in found)])

    def worst(self, runs: Runs, of_every_check: bool = False) -> str:
        verdict = self.verdict(runs, of_every_check)
        alike = [name for name in sorted(runs) if self.verdict({name: runs[name]}, of_every_check) == verdict]
        return min(alike, key=lambda name: severity(runs[name]))

    def quickest_to_fail(self, value: float) -> str:
        """The scenario to search with. If a longer one governs instead, confirming the answer will find it."""
        found = self.by_value[value]
        failing = [name for name in sorted(found) if "error" not in found[name] and self.faults(name, found[name])]
        if not failing:
            return self.worst(found)
        return min(failing, key=lambda name: (round(math.log2(found[name].get("duration", 1))), severity(found[name])))

    def distance(self, value: float) -> tuple[float, float]:
        """How far a value is from being safe: by its worst scenario's number of faults, and then by its margin."""
        summary = self.by_value[value][name := self.worst(self.by_value[value])]
        return math.inf if "error" in summary else len(self.faults(name, summary)), -(summary.get("margin") or 0)

    def best(self) -> float:
        return min(sorted(self.by_value), key=self.distance)

    def reason(self, runs: Runs, of_every_check: bool = False) -> Message:
        """Why these runs are not safe. Empty if they are."""
        name = self.worst(runs, of_every_check)
        if not (faults := self.faults(name, runs[name], of_every_check)):
            return verbatim("")
        fault = faults[0]
        if fault.check == _NO_RESULT:
            return say(
                '"{scenario}" gives no result, which shows nothing either way ({error})',
                scenario=name,
                error=fault.message,
            )
        about = {"scenario": name, "finding": fault.message}
        if _is_doubt(fault):
            return say('"{scenario}" is inconclusive: {finding}', **about)
        if fault.chainage is None:
            return say('"{scenario}" fails {check}: {finding}', check=fault.check, **about)
        place = post_of_line(str(fault.line), fault.chainage)
        return say('"{scenario}" fails {check} at {place}: {finding}', check=fault.check, place=place, **about)

    def _will_do(self, name: str, summary: Summary, confirm: bool) -> bool:
        if confirm or not is_coarse(summary):
            return not is_coarse(summary)
        return set(self._guiding(name)) <= summary["coarse_at"] or bool(self.faults(name, summary))

    def _guiding(self, name: str) -> tuple[Ends, ...]:
        """The latest suspect for each edge, as it refuted a value that the earlier ones had let pass."""
        return () if self.is_nominal else self._suspects[name][: len(self._sized.edges)]

    def _run(self, needed: Wanted, confirm: bool) -> None:
        trials = [self._sized.applied(self._trials[name], value) for value, name in needed]
        for number, summary, error in self._each(trials, confirm):
            value, name = needed[number]
            self.by_value[value][name], self._errors[value, name] = summary, error

    def _excuse(self, ran: Wanted) -> bool:
        """Find which of the new failures of these runs no value mends. True if there is one."""
        suspects: dict[str, set[Key]] = {name: set() for _, name in ran}
        for value, name in () if self._asked else ran:
            failures = {
                key_of(each) for each in failed(sized_findings(self.by_value[value][name])) if self._may_go(each)
            }
            suspects[name] |= failures - self.excused[name] - self._mended[name]

        def strike_out(name: str, summary: Summary) -> None:
            if _is_whole(summary):
                mended = suspects[name] - set(map(key_of, failed(sized_findings(summary))))
                self._mended[name] |= mended
                suspects[name] -= mended

        for runs in self.by_value.values():
            for name in suspects.keys() & runs.keys():
                strike_out(name, runs[name])
        middle = len(self._scan) // 2
        for value in dict.fromkeys([self._scan[middle], self._scan[-1], *self._scan]):
            if names := [name for name in suspects if suspects[name]]:
                trials = (self._sized.applied(self._trials[name], value) for name in names)
                for number, summary, _ in self._done(Run.of(trial, _ONE_RUN) for trial in trials):
                    strike_out(names[number], summary)
        for name, keys in suspects.items():
            self.excused[name] |= keys
        return any(suspects.values())

    def _may_go(self, finding: Finding) -> bool:
        own = finding.check in self._sized.checks and finding.device in (None, self._sized.device)
        return finding.check not in _ALWAYS and not own

    def _awaits_confirming(self, runs: Runs, name: str) -> bool:
        failures = failed(sized_findings(runs[name]))
        return bool(failures) and not any(map(self._criteria(name).count, failures))

    def _criteria(self, name: str, suspects: tuple[Ends, ...] = ()) -> Criteria:
        return Criteria(self.checks, tuple(sorted(self.excused[name], key=str)), self._of_estimates, suspects)

    def _each(self, trials: list[Trial], confirm: bool) -> Iterator[tuple[int, Summary, BaseException | None]]:
        suspects = self._suspects if confirm else {name: self._guiding(name) for name in self._trials}

        def run_of(trial: Trial) -> Run:
            converges = confirm and trial.scenario in self._converging and not self._rigour.quick
            rigour = replace(self._rigour, coarse=not confirm, every_grid=converges)
            return Run.of(trial, rigour, self._criteria(trial.scenario, suspects[trial.scenario]))

        for number, summary, error in self._done(map(run_of, trials)):
            more: Summary = {} if confirm else {"coarse_at": set(suspects[trials[number].scenario])}
            yield (
                number,
                summary | more | {"own_failures": [] if error else self._sized.failures(trials[number])},
                error,
            )

    def _done(self, runs: Iterable[Run]) -> Iterator[tuple[int, Summary, BaseException | None]]:
        """A CaseError or a SolverError counts against the value that was run. Any other error ends the study."""
        for done in self._runner.each(runs):
            if done.error is not None and not isinstance(done.error, CaseError | SolverError):
                raise stopped_by(done.error)
            self._on_run()
            yield done.number, done.summary, done.error


def sized_findings(summary: Summary) -> list[Finding]:
    """A flow that would fill any tank counts, or is excused, as it would be if the tank's volume were given."""
    findings = findings_of(summary)
    return [replace(each, check="relief_tank") if each.check == "lasting_relief" else each for each in findings]


def is_cut_short(summary: Summary) -> bool:
    """A long run is stopped once it has failed."""
    return any(finding.check == "peak_passed" and not finding.passed for finding in findings_of(summary))


def is_coarse(summary: Summary) -> bool:
    """It only guided the search, and so it is never a pass."""
    return "coarse_at" in summary


def _is_whole(summary: Summary) -> bool:
    """Whether it was followed to its end, so that a check which it does not fail is one that it passes."""
    unknown_end = any(each.check == "end_state" and each.passed is None for each in findings_of(summary))
    return "error" not in summary and not is_cut_short(summary) and not unknown_end


def _is_doubt(fault: Finding) -> bool:
    return fault.passed is None or fault.check in (*EVIDENCE_CHECKS, _NO_RESULT)
