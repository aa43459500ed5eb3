"""Whether a pass can be trusted."""

import json

from validation.comparison import Comparison, difference
from validation.false_passes import COUNTS


def false_passes():
    """300 seeded lines of 8 to 70 km, with hills, and by chance slack flow, a booster, station piping of 30 to 250 m, a
    relief valve, a vessel, a controller and a switch. Each has one closure or trip or both, and nothing estimated.
    `make false-passes` runs them and keeps the counts, which this table reads; the tests repeat five of the lines.

    A line's reference is the higher peak of two runs of fixed length, with a node at every step. One lasts at least
    five times as long as the default run, at half its step. The other has a sixth of the step and eight reaches in the
    shortest pipe. Where they would take over 1e10 and 2e10 node updates, the step is lengthened to fit.

    The limit is put on the whole line, or for two lines in five on its last 500 m. Only the pressure checks and those
    of the evidence count, so that a line is not let off by failing `vapour`.
    """
    counts = json.loads(COUNTS.read_text())
    lines, unsafe, within = counts["lines"], counts["unsafe"], counts["within_one_percent"]

    def tally(quantity, count, most=None):
        return Comparison(quantity, lines, count, "lines", most, relative=False)

    yield difference("Pass, with the limit 1.5 % under the reference", unsafe.get("pass", 0), "lines", 0)
    yield tally("Fail, with that limit; the rest are inconclusive", unsafe.get("fail", 0))
    yield tally("Pass conclusively, with 5 % of room", counts["safe"].get("pass", 0), round(0.05 * lines))
    yield tally("Peak within 1 % of the reference, by `verify`", within["verify"])
    yield tally("The same, by `simulate` alone", within["simulate"])


STUDIES = {"False passes": false_passes}
