"""The answer of a sizing, in words."""

from oleoduc.checks.verdict import FAIL, failed
from oleoduc.messages import Message, joined, say, some
from oleoduc.studies.surge.quantities import SizedQuantity
from oleoduc.studies.surge.search import LOWER, UPPER, Band, Search
from oleoduc.studies.surge.sizing_runs import Runs, SizingRuns, sized_findings
from oleoduc.studies.verdicts.subject import key_of, named

_MOST_NAMED = 5


def headline(sized: SizedQuantity, band: Band) -> Message:
    low, high = sized.shown(band.values[0]), sized.shown(band.values[-1])
    about = {"quantity": sized.noun, "device": sized.device}
    if len(sized.edges) > 1 or (band.below if sized.edges == (LOWER,) else band.above) is None:
        return say("The {quantity} of {device} is safe from {low} to {high}.", low=low, high=high, **about)
    if sized.edges == (UPPER,):
        return say("The highest safe {quantity} of {device} is {value}.", value=high, **about)
    if sized.unit == "s":
        return say("The shortest safe {quantity} of {device} is {value}.", value=low, **about)
    return say("The smallest safe {quantity} of {device} is {value}.", value=low, **about)


def unconfirmed(answer: Message) -> Message:
    return say("Not confirmed, as --quick was given: {answer}", answer=answer)


def limits_found(sized: SizedQuantity, band: Band, search: Search, runs: SizingRuns) -> list[Message]:
    notes = []
    for edge, inside, outside in ((LOWER, band.values[0], band.below), (UPPER, band.values[-1], band.above)):
        if outside is not None:
            reason = runs.reason(runs.by_value[outside])
            notes.append(say("At {value}, {reason}.", value=sized.shown(outside), reason=reason))
        elif edge in sized.edges:
            notes.append(
                say(
                    "No limit was found: the search ends at {value}, and nothing beyond that was run.",
                    value=sized.shown(inside),
                )
            )
    if others := [other for other in search.bands() if other.values[0] not in band.values]:
        notes.append(
            say(
                "The response is not monotonic: the runs at {values} pass too, with unsafe values between.",
                values=joined(sized.shown(other.values[0]) for other in others),
            )
        )
    return notes


def still_not_passing(sized: SizedQuantity, value: float, at_answer: Runs, runs: SizingRuns) -> list[Message]:
    """Empty if these runs, which were made at an answer, fail no check at all and leave no doubt."""
    if not (reason := runs.reason(at_answer, of_every_check=True)):
        return []
    notes = [say("But the case does not pass with {value}: {reason}.", value=sized.shown(value), reason=reason)]
    unmended, others = [], []
    for name in sorted(at_answer):
        failures = failed(sized_findings(at_answer[name]))
        excused = [each for each in failures if key_of(each) in runs.excused.get(name, ())]
        rest = [each for each in failures if each not in excused]
        unmended += [say('{checks} in "{scenario}"', checks=named(excused), scenario=name)] if excused else []
        others += [say('{checks} in "{scenario}"', checks=named(rest), scenario=name)] if rest else []
    if unmended:
        notes.append(
            say(
                "These fail whatever the {quantity}, and need another remedy: {failures}.",
                quantity=sized.noun,
                failures=some(unmended, _MOST_NAMED),
            )
        )
    if others:
        notes.append(say("These fail too, and did not count: {failures}.", failures=some(others, _MOST_NAMED)))
    return notes


def nothing_safe(sized: SizedQuantity, low: float, high: float, best: float, runs: SizingRuns) -> list[Message]:
    searched = {"quantity": sized.noun, "device": sized.device, "low": sized.shown(low), "high": sized.shown(high)}
    if all(runs.verdict(found) == FAIL for found in runs.by_value.values()):
        outcome = say("No {quantity} of {device} from {low} to {high} is safe.", **searched)
    else:
        outcome = say("No {quantity} of {device} from {low} to {high} could be shown to be safe.", **searched)
    reason = runs.reason(runs.by_value[best])
    return [outcome, say("At {value}, which has the most margin, {reason}.", value=sized.shown(best), reason=reason)]
