"""Whether the search finds the worst delay between two events."""

import oleoduc
from validation.comparison import Comparison
from validation.problems import BAR, IMPEDANCE
from validation.timed_lines import two_pulses


def meeting_pulses():
    """A tank at 30 bar feeds 10 km of pipe without friction. An offtake at the closed end, and another at km 6.3, each
    stop their 0.1 m³/s for a moment. The pulses last 1 s, with a flat top of 0.2 s. A wave crosses in 10 s.

    Let J be Joukowsky's surge for that flow. The pulse from the end comes back to it as 2 J every 40 s. That from
    km 6.3 splits in two, and each half doubles at the end, to J. The half that sets out towards the end arrives after
    3.7 s, and the other is positive when it arrives after 36.3 s. So the peak is 3 J if the delay is within 0.2 s of
    3.7 s or 36.3 s, give or take whole periods, and 2 J at nine delays in ten. The search is not told the range.
    [The worst timing](timing.md#how-well-it-does) compares it with dense scans of lines that have no exact solution.
    """
    timing = oleoduc.worst_timing(oleoduc.load_case(two_pulses()), "pair", quick=True, threads=1)
    surge = float(timing.worst_pressure) / BAR - 30
    yield Comparison("Surge at the worst delay", 3 * 0.1 * IMPEDANCE / BAR, surge, "bar")
    yield Comparison("Shortest worst delay", 3.7, float(timing.worst_delay), "s", 0.2, relative=False)


STUDIES = {"Two pulses that meet": meeting_pulses}
