"""The cycles in one gauge's log, and what makes them doubtful."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from oleoduc.case.tables.pressure_logs import PressureLog
from oleoduc.messages import Message, amount, counted, say, some
from oleoduc.physics.constants import ATMOSPHERE, BAR, HOUR
from oleoduc.physics.fatigue import DAY, YEAR, Spectrum, count_cycles, share_lost_by_thinning
from oleoduc.studies.fatigue.blind_spots import LONG_FROZEN, at_end_of_range, gaps_of, holds_of, with_rows_left_out

_COARSEST = HOUR
MOST_LOST_BY_THINNING = 0.1
_NOISE = 50 * (10 * BAR) ** 3  # a year: a quiet gauge's jitter is too fast for any log, and does no harm
_MOST_IN_GAPS = 0.1  # of the log's span
_HIGHEST = 1.1  # of the MAOP: what the pressure is taken to reach while a gauge stands at full scale
_SHORTEST = 28 * DAY


@dataclass(frozen=True)
class Gauge:
    """Its spectra are those of a year."""

    halved: Spectrum
    cautious: Spectrum  # with its open ranges closed, and all that the log may hide
    readings: int
    covered: float  # s, without the gaps
    interval: float
    warnings: list[Message]
    doubts: list[Message]  # each may have lengthened the life
    hidden: list[Message]  # what the cautious spectrum allows for
    may_hide_most: bool  # of its damage


def counted_log(log: PressureLog, longest_interval: float | None, steady: float, maop: float) -> Gauge:
    """The count runs on across a gap, as the pressure did get from one side to the other. Its time does not count."""
    steps = np.diff(log.time)
    usual = float(np.median(steps[steps > 0]))
    gaps = gaps_of(log, usual, longest_interval)
    covered = float(np.where(gaps, min(usual, longest_interval or usual), steps).sum())
    halved, closed = count_cycles(log.pressure)
    yearly, warnings, doubts = YEAR / covered, list[Message](), list[Message]()

    if gaps.any():
        remark = counted(
            "it has {count} gap, of {total}, from {date}. The rest of the log is taken to stand for it.",
            "it has {count} gaps, of {total} in all, the longest from {date}. The rest of the log is taken to stand "
            "for them.",
            int(gaps.sum()),
            total=duration(steps[gaps].sum()),
            date=_date(log.time[steps.argmax()]),
        )
        (doubts if covered < (1 - _MOST_IN_GAPS) * steps.sum() else warnings).append(remark)
    lost = share_lost_by_thinning(log.pressure, halved)
    if usual > _COARSEST * 1.01:
        doubts.append(
            say(
                "it is too coarse to show cycles, with a reading every {interval}. Export one every minute.",
                interval=duration(usual),
            )
        )
    elif lost > MOST_LOST_BY_THINNING and lost * halved.severity * yearly > _NOISE:
        doubts.append(
            say(
                "it is too coarse to show its cycles: every other reading alone would give {lost:.0%} less damage, "
                "so closer readings may give more. Export it at a shorter interval than {interval}.",
                lost=lost,
                interval=duration(usual),
            )
        )
    if covered < _SHORTEST:
        doubts.append(say("it covers only {time}, which is too short to stand for a year.", time=duration(covered)))
    elif covered < 0.9 * YEAR:
        warnings.append(say("it covers {time}, which are taken as typical.", time=duration(covered)))
    starts, lasting, frozen = holds_of(log)
    if (still := lasting[lasting >= min(LONG_FROZEN, covered)].sum()) > _MOST_IN_GAPS * covered:
        doubts.append(
            say(
                "it does not move at all for {total}, the longest from {date}. This counts as time without cycles: if "
                "the gauge was frozen, remove those rows.",
                total=duration(still),
                date=_date(starts[lasting.argmax()]),
            )
        )
    warnings += _under_range(log)
    doubts += _over_range(log)
    if log.has_unknown_codes:
        doubts.append(
            say("its codes of quality are not known, so it may hold bad readings. Replace them by Good and Bad.")
        )

    highest = float(log.pressure.max())
    if highest < steady / 2:
        doubts.append(
            say(
                "it never passes {highest:.3g bar}, and the case has {steady:.3g bar} there. Check its unit and its "
                "probe.",
                highest=highest,
                steady=steady,
            )
        )
    elif highest > 1.5 * maop:
        warnings.append(
            say(
                "it reaches {highest:.4g bar} at {date}, far above the MAOP. This is counted: remove it if it is "
                "false.",
                highest=highest,
                date=_date(log.time[log.pressure.argmax()]),
            )
        )

    hidden = list[Message]()
    cautious = _beyond_range(log, closed, steady, maop, hidden, doubts)
    if lost <= MOST_LOST_BY_THINNING:  # as much may fall between its own readings
        cautious = cautious.times(1 / (1 - lost))
    blind = gaps | with_rows_left_out(log)
    holes = np.r_[steps[blind] - min(usual, steps[blind].min(initial=usual) / 2), lasting[frozen]]
    if len(holes):
        top = max(highest, steady, np.fmin(log.highest_left_out, 1.5 * maop))
        cautious = cautious.plus(top - min(log.pressure.min(), 0), np.ceil(holes / _COARSEST - 1e-6).clip(1).sum())
        hidden.append(
            say(
                "it is missing, bad or frozen for {total} in all, first at {date}. The cautious life has a full cycle "
                "in each hour of that, or part of one. Fill those times from another gauge.",
                total=duration(holes.sum()),
                date=_date(np.r_[log.time[:-1][blind], starts[frozen]].min()),
            )
        )
    may_hide_most = bool(hidden) and cautious.severity > 2 * closed.severity
    spectra = halved.times(yearly), cautious.times(yearly)
    return Gauge(*spectra, len(log.time), covered, usual, warnings + hidden, doubts, hidden, may_hide_most)


def _beyond_range(
    log: PressureLog, closed: Spectrum, steady: float, maop: float, hidden: list[Message], doubts: list[Message]
) -> Spectrum:
    """Its cycles if the pressure went as far as it could wherever the gauge was at an end of its range."""
    at_bottom, at_top = at_end_of_range(log.pressure, steady)
    highest, ceiling = log.pressure.max(), _HIGHEST * maop
    if at_top.any():
        stuck = say(
            "it stays at {highest:.4g bar} again and again, from {date}, as a gauge does at full scale.",
            highest=highest,
            date=_date(log.time[at_top.argmax()]),
        )
        if highest < ceiling:
            remark = say(
                "{stuck} The cautious life takes {ceiling:.4g bar} there. Use a gauge with a wider range.",
                stuck=stuck,
                ceiling=ceiling,
            )
            hidden.append(remark)
        else:
            doubts.append(say("{stuck} Use a gauge with a wider range.", stuck=stuck))
            ceiling = highest
    if at_bottom.any():
        hidden.append(
            say(
                "it stays at {lowest:.4g bar} again and again, as a gauge does at the bottom of its range. The "
                "cautious life takes zero there. Use a gauge with a wider range.",
                lowest=log.pressure.min(),
            )
        )
    if not (at_top | at_bottom | (log.side < 0)).any():
        return closed
    widest = count_cycles(np.select([log.side < 0, at_bottom, at_top], [-ATMOSPHERE, 0, ceiling], log.pressure))[1]
    return widest.plus(ceiling - highest, np.diff(log.time)[at_top[1:] & at_top[:-1]].sum() / _COARSEST)


def _under_range(log: PressureLog) -> Iterator[Message]:
    if (under := log.side < 0).any():
        yield counted(
            "{count} reading is under the gauge's range, at {date}, and is taken as zero.",
            "{count} readings are under the gauge's range, from {date}, and are taken as zero.",
            int(under.sum()),
            date=_date(log.time[under.argmax()]),
        )


def _over_range(log: PressureLog) -> Iterator[Message]:
    if (over := log.side > 0).any():
        yield counted(
            "{count} reading is over the gauge's range, at {date}, so its peak is not known. Fill it from another "
            "gauge.",
            "{count} readings are over the gauge's range, from {date}, so their peaks are not known. Fill them from "
            "another gauge.",
            int(over.sum()),
            date=_date(log.time[over.argmax()]),
        )


def by_log(remarks: Mapping[str, list[Message]]) -> list[Message]:
    """From the remarks of each probe. Those that share a file tend to share their remarks too."""
    probes: dict[Message, list[str]] = {}
    for probe, own in remarks.items():
        for remark in own:
            probes.setdefault(remark, []).append(probe)
    return [say("Log of {probes}: {remark}", probes=some(names, 3), remark=each) for each, names in probes.items()]


def duration(seconds: float) -> Message:
    """
    >>> duration(60), duration(7200), duration(3e6)
    ('60 s', '2 h', '34.7 days')
    """
    if seconds >= 2 * DAY:
        return say("{count} days", count=amount(seconds / DAY, ".3g" if seconds < 999 * DAY else ".0f"))
    if seconds >= HOUR:
        return say("{count:.3g} h", count=seconds / HOUR)
    return say("{count:.3g} min", count=seconds / 60) if seconds >= 120 else say("{count:.3g} s", count=seconds)


def _date(time: float) -> str:
    return f"{datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=time):%Y-%m-%d %H:%M}"  # not a message
