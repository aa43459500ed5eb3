"""Whether a pass can be trusted."""

import json
from dataclasses import replace

from validation import verdict_properties
from validation.comparison import Comparison, difference
from validation.false_passes import COUNTS, counts_file

_PROPERTIES = {
    "leaving_out_an_input": "An unsafe line does not pass once optional inputs are left out",
    "stating_one_more_limit": "One more limit never widens a margin, and a regime leaves the limits alone",
    "names_order_and_units": "Names, order and units change no verdict",
    "the_state_that_it_ends_in": "A scenario does not pass if the state that it ends in is over the limit",
    "any_single_failure": "`screen` finds a single failure drawn at random, or lists it as not tried",
    "what_size_returns": "What `size` returns passes `run`",
    "a_line_with_room_passes": "A line with every input given and 10 % of room passes",
}
_MISSES = {
    "names_order_and_units": (
        "One line with an air valve fails by 0.01 bar when it is written one way, and is inconclusive the other way. "
        "Its peak moves by 0.14 bar between the two, which is within the error of its grid. Neither passes."
    )
}


def false_passes():
    """This benchmark asks whether an unsafe line can be given a pass, and whether a safe one gets its pass.

    It uses 100 hilly lines of 8 to 70 km, drawn at random from fixed seeds. Each may have slack flow, a booster
    station, station piping of 30 to 250 m, a relief valve, a vessel, a controller and a switch. Each suffers a closure,
    a trip or both, and none of its inputs is estimated. `make false-passes` runs them all and stores the counts that
    this table shows. The tests repeat five of the lines.

    The reference peak of a line is the higher of those from two runs of fixed length, with a node at every position.
    One run lasts at least five times as long as the default run, at half its step. The other has a sixth of the step,
    and at least eight reaches in the shortest pipe. If the first would take over 1e10 node updates, or the second over
    2e10, its step is lengthened to fit.

    Each line is then judged twice. With its pressure limit 1.5 % under the reference peak, it must not pass. With 5 %
    of room, it should. The limit applies to the whole line or, for two lines in five, to the last 500 m. Only the
    checks of pressure and of the evidence count. Otherwise a line that failed `vapour` could hide a missed peak.

    In `screen` the upset is judged as one that does not govern, from a coarse step. `size` is asked whether the
    line's own closing time is safe, on the lines whose upset shuts a valve.
    """
    yield from _tallies(json.loads(COUNTS.read_text()))


def false_passes_with_real_oil():
    """The same trial is made of lines with up to six interfaces between batches. Most also have a heat balance, and
    some a heater or a drag reducer. `python benchmarks/false_passes.py real_oil` stores these counts.

    The reference holds the interfaces still, as every run does. A line whose verdict would change where the flow
    leaves them is inconclusive, so the share that passes has no target.
    """
    yield from _tallies(json.loads(counts_file("real_oil").read_text()), must_pass=False)


def false_passes_as_built():
    """The same trial is made of lines that may also have unlike units, a recycle, a relief valve to the suction, a
    rate-of-rise valve, voting logic and an air valve at the summit. `python benchmarks/false_passes.py built` stores
    these counts. The slam of an air valve can depend on the grid, so the share that passes has no target.
    """
    yield from _tallies(json.loads(counts_file("built").read_text()), must_pass=False)


def properties_of_verdicts():
    """The trials above are of one upset, on lines with nothing left out. These ask what else must be true of a
    verdict. Their lines are of the same three families, 3 to 15 km long, with devices that take time to act.
    `python benchmarks/verdict_properties.py` draws lines until about a hundred have put each property to the test, and
    stores the counts. Each row gives the lines on which the property was broken. For these counts, a line that took
    over 30 s was set aside untested: 17 for the row of `screen`, 5 for that of `size`, and at most one for each other.
    """
    for name, counts in json.loads(verdict_properties.COUNTS.read_text()).items():
        lines, broken = sum(counts["lines"].values()), len(counts["broken"])
        allowed = int(0.05 * lines) if name == "a_line_with_room_passes" else 0
        row = difference(f"{_PROPERTIES[name]} ({lines} lines)", broken, "lines", allowed)
        yield replace(row, miss=_MISSES.get(name, ""))


def _tallies(counts, must_pass=True):
    lines, within = counts["lines"], counts["within_one_percent"]

    def tally(quantity, count, most=None):
        return Comparison(quantity, lines, count, "lines", most, relative=False)

    for way, command in (("verify", "run"), ("screen", "screen"), ("size", "size")):
        unsafe = counts[f"unsafe_{way}"]
        quantity = f"Pass in `{command}`, of {sum(unsafe.values())} with the limit 1.5 % under the reference"
        yield difference(quantity, unsafe.get("pass", 0), "lines", 0)
    yield tally("Fail in `run`, with that limit; the rest are inconclusive", counts["unsafe_verify"].get("fail", 0))
    for way, command in (("verify", "run"), ("screen", "screen")):
        most = round(0.05 * lines) if must_pass else None
        yield tally(f"Pass in `{command}`, with 5 % of room", counts[f"safe_{way}"].get("pass", 0), most)
    yield tally("Peak within 1 % of the reference, in `run`", within["verify"])
    yield tally("The same, by `simulate` alone", within["simulate"])
    yield tally("Peak within its `margin_error` of the reference, in `screen`", counts["within_error"])
    yield difference("The most by which a peak of `run` is under it", 100 * counts["most_under"]["verify"], "%", None)


STUDIES = {
    "False passes": false_passes,
    "False passes with batches and heat": false_passes_with_real_oil,
    "False passes with logic, recycles and air": false_passes_as_built,
    "Properties of verdicts": properties_of_verdicts,
}
