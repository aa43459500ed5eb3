"""The answer in words: the verdict of some runs, what to do next, and their warnings."""

import math
from collections.abc import Hashable, Iterator, Mapping

from oleoduc.case.schema.checks import CHECKS
from oleoduc.checks.finding import Finding
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import FAIL, INCONCLUSIVE, PASS, doubtful, failed
from oleoduc.messages import Message, at, counted, joined, say, sentence
from oleoduc.studies.surge.screening import severity

Runs = Mapping[str, Summary]


def worst_first(runs: Runs) -> dict[str, Summary]:
    return {name: runs[name] for name in sorted(sorted(runs), key=lambda name: severity(runs[name]))}


def tally(runs: Runs, noun: str = "run") -> Message:
    """`noun` says what they are: "run", "scenario", "upset" or "steady"."""
    verdicts = ["error" if "error" in summary else summary["verdict"] for summary in runs.values()]
    counts = {verdict: verdicts.count(verdict) for verdict in (FAIL, "error", INCONCLUSIVE, PASS)}
    clauses = [_clause(verdict, _share(noun, count, len(runs)), count) for verdict, count in counts.items() if count]
    return joined([joined(clauses, "; "), "."], "")


def _share(noun: str, count: int, total: int) -> Message:
    if total == 1:
        return {
            "run": say("the run"),
            "scenario": say("the scenario"),
            "upset": say("the upset"),
            "steady": say("the steady state"),
        }[noun]
    return {
        "run": counted("{count} of {total} runs", "{count} of {total} runs", count, total=total),
        "scenario": counted("{count} of {total} scenarios", "{count} of {total} scenarios", count, total=total),
        "upset": counted("{count} of {total} upsets", "{count} of {total} upsets", count, total=total),
    }[noun]


def _clause(verdict: str, runs: Message, count: int) -> Message:
    return {
        FAIL: counted("{runs} fails", "{runs} fail", count, runs=runs),
        "error": counted("{runs} gave no result", "{runs} gave no result", count, runs=runs),
        INCONCLUSIVE: counted("{runs} is inconclusive", "{runs} are inconclusive", count, runs=runs),
        PASS: counted("{runs} passes", "{runs} pass", count, runs=runs),
    }[verdict]


def least_margin(runs: Runs) -> list[Message]:
    for name, summary in worst_first(runs).items():
        if (margin := summary.get("margin")) is not None:
            return [
                say(
                    'At worst the pipe is {margin} ({check}), at {chainage:post} of line "{line}", in "{run}".',
                    margin=_margin(margin, say("the surge limit") if "duration" in summary else say("the MAOP")),
                    check="surge_pressure" if "duration" in summary else "steady_pressure",
                    chainage=summary["chainage"],
                    line=summary["line"],
                    run=name,
                )
            ]
    return []


def standing_time(runs: Runs) -> list[Message]:
    """The shortest, if any of the runs leaves a hot line at rest."""
    found = [(name, each) for name in runs for each in findings_of(runs[name]) if each.check == "standing_time"]
    found.sort(key=lambda entry: math.inf if entry[1].value is None else entry[1].value)
    return [say('After "{run}", {finding}.', run=name, finding=each.message) for name, each in found[:1]]


def _margin(margin: float, limit: Message) -> Message:
    if margin < 0:
        return say("{excess:.2f bar} over {what}", excess=-margin, what=limit)
    return say("{excess:.2f bar} under {what}", excess=margin, what=limit)


def next_steps(runs: Runs) -> list[Message]:
    """One for each check that failed, and then for each that leaves a run inconclusive, at its worst."""
    groups: dict[tuple[str, str | None], list[tuple[str, Finding]]] = {}
    ranked = {name: findings_of(summary) for name, summary in worst_first(runs).items()}
    for name, findings in ranked.items():
        for finding in failed(findings):
            groups.setdefault((finding.check, None), []).append((name, finding))
    for name, findings in ranked.items():
        doubts = [] if failed(findings) else doubtful(findings)
        not_run = [each for each in doubts if each.passed is None and CHECKS[each.check].is_evidence]
        for finding in [each for each in doubts if each not in not_run] or not_run[-1:]:
            groups.setdefault((finding.check, finding.device or ""), []).append((name, finding))
    errors = dict.fromkeys(summary["error"] for summary in runs.values() if "error" in summary)
    steps = [say("No result: {error}", error=error) for error in errors]
    for (name, finding), *others in groups.values():
        subject = f"{finding.check} {finding.device or ''}".strip()
        if len(runs) > 1:
            subject = say("{check} in {runs}", check=subject, runs=_among(name, {other for other, _ in others}))
        step = joined([at(subject, finding.message), "."], "")
        remedy = CHECKS[finding.check].remedy
        steps.append(step if remedy is None or finding.passed is None else joined([step, sentence(remedy)], " "))
    return steps


def _among(name: str, names: set[str]) -> Message:
    first, more = say('"{name}"', name=name), len(names - {name})
    return counted("{first} and {count} more", "{first} and {count} more", more, first=first) if more else first


def acceptances(runs: Runs) -> Iterator[Message]:
    findings = (finding for summary in runs.values() for finding in findings_of(summary))
    yield from dict.fromkeys(
        say("Accepted, {check}: {reason}", check=finding.check, reason=finding.accepted)
        for finding in findings
        if finding.accepted
    )


def distinct_warnings(runs: Runs) -> list[Message]:
    """Those about the case itself first. Of several that differ only in their numbers, that of the worst run."""
    alike: dict[Hashable, tuple[str, Message, set[str]]] = {}
    for name, summary in worst_first(runs).items():
        for text in summary.get("warnings", ()):
            alike.setdefault(_without_numbers(text), (name, text, set()))[2].add(name)
    return [
        text if len(where) == len(runs) else say("In {runs}: {warning}", runs=_among(name, where), warning=text)
        for name, text, where in sorted(alike.values(), key=lambda entry: len(entry[2]) < len(runs))
    ]


def _without_numbers(value: object) -> Hashable:
    """A message's templates and names."""
    if isinstance(value, Message):
        return value.template, *map(_without_numbers, value.values.values())
    if isinstance(value, list):
        return tuple(map(_without_numbers, value))
    return value if isinstance(value, str) else None
