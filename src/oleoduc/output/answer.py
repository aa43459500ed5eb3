"""The answer in words: the verdict of some runs, what to do next, and their warnings. Messages are metric."""

import re
from collections.abc import Iterator, Mapping

from oleoduc.case.schema.accepted import EVIDENCE_CHECKS
from oleoduc.case.schema.lines import km
from oleoduc.checks.finding import Finding, bar
from oleoduc.checks.summary import Summary, findings_of
from oleoduc.checks.verdict import FAIL, INCONCLUSIVE, PASS, doubtful, failed
from oleoduc.studies.surge.screening import severity

Runs = Mapping[str, Summary]

# A finding that makes a run inconclusive says its own remedy.
_REMEDIES = {
    "steady_pressure": "Lower the steady pressure",
    "surge_pressure": "Slow the upset or add protection, which `oleoduc size` can size",
    "sustained_pressure": "Stop the pumps sooner, or set a relief valve to reseat under the MAOP",
    "casing_pressure": "Stop or slow the pumps before the throttle shuts so far",
    "vapour": "Hold more pressure there, or if slack flow is intended, say so in an [accepted] table",
    "cavity_model": "Change the scenario so that the model holds",
    "npsh": "Raise the suction, or trip the station sooner on low suction",
    "reverse_speed": "Fit a check valve",
    "relief_setting": "Change its setting or blowdown; `oleoduc size set_pressure` finds the range",
    "relief_capacity": "Fit a larger or quicker valve; `oleoduc size relief` finds the Kv",
    "relief_tank": "Stop the flow with a switch, or enlarge the tank",
    "switch_setting": "Change its setting or its probe",
    "vessel_empty": "Enlarge it or give it less gas; `oleoduc size vessel` finds the volume",
    "surge_tank_empty": "Widen it, or lower its bottom",
    "surge_tank_overflow": "Widen it, or raise its rim",
}


def worst_first(runs: Runs) -> dict[str, Summary]:
    return {name: runs[name] for name in sorted(sorted(runs), key=lambda name: severity(runs[name]))}


def sentence(text: str) -> str:
    return text[0].upper() + text[1:].removesuffix(".") + "."


def tally(runs: Runs, noun: str = "run") -> str:
    verdicts = ["error" if "error" in summary else summary["verdict"] for summary in runs.values()]
    verbs = {
        FAIL: ("fails", "fail"),
        "error": ("gave no result",) * 2,
        INCONCLUSIVE: ("is inconclusive", "are inconclusive"),
        PASS: ("passes", "pass"),
    }
    counts = {verdict: verdicts.count(verdict) for verdict in verbs}
    if len(runs) == 1:
        return f"the {noun} {verbs[verdicts[0]][0]}."
    return "; ".join(f"{n} of {len(runs)} {noun}s {verbs[verdict][n > 1]}" for verdict, n in counts.items() if n) + "."


def least_margin(runs: Runs) -> list[str]:
    for name, summary in worst_first(runs).items():
        if (margin := summary.get("margin")) is not None:
            limit = "the surge limit (surge_pressure)" if "duration" in summary else "the MAOP (steady_pressure)"
            excess = f"{bar(abs(margin))} {'over' if margin < 0 else 'under'} {limit}"
            return [
                f'At worst the pipe is {excess}, at {km(summary["chainage"])} of line "{summary["line"]}", in "{name}".'
            ]
    return []


def next_steps(runs: Runs) -> list[str]:
    """One for each check that failed, and then for each that leaves a run inconclusive, at its worst."""
    groups: dict[tuple[str, str | None], list[tuple[str, Finding]]] = {}
    ranked = {name: findings_of(summary) for name, summary in worst_first(runs).items()}
    for name, findings in ranked.items():
        for finding in failed(findings):
            groups.setdefault((finding.check, None), []).append((name, finding))
    for name, findings in ranked.items():
        for finding in doubtful(findings) if not failed(findings) else ():
            groups.setdefault((finding.check, finding.device or ""), []).append((name, finding))
    steps = list(dict.fromkeys(f"No result: {summary['error']}" for summary in runs.values() if "error" in summary))
    for (name, finding), *others in groups.values():
        more = len({other for other, _ in others} - {name})
        where = (f' in "{name}"' + f" and {more} more" * (more > 0)) * (len(runs) > 1)
        remedy = "" if finding.check in EVIDENCE_CHECKS or finding.passed is None else f" {_REMEDIES[finding.check]}."
        steps.append(f"{finding.check} {finding.device or ''}".strip() + f"{where}: {finding.message}.{remedy}")
    return steps


def acceptances(runs: Runs) -> Iterator[str]:
    findings = (finding for summary in runs.values() for finding in findings_of(summary) if finding.accepted)
    yield from dict.fromkeys(f"Accepted, {finding.check}: {finding.accepted}" for finding in findings)


def distinct_warnings(runs: Runs) -> list[str]:
    """Those about the case itself first. Of several that differ only in their numbers, that of the worst run."""
    alike: dict[str, tuple[str, str, set[str]]] = {}
    for name, summary in worst_first(runs).items():
        for text in summary.get("warnings", ()):
            shape = re.sub(r"(?<![\w\[/])-?[\d.]+(e[-+]\d+)?", "", text)
            alike.setdefault(shape, (name, text, set()))[2].add(name)
    texts = []
    for name, text, where in sorted(alike.values(), key=lambda entry: len(entry[2]) < len(runs)):
        more = f" and {len(where) - 1} more" * (len(where) > 1)
        texts.append(text if len(where) == len(runs) else f'In "{name}"{more}: {text}')
    return texts
