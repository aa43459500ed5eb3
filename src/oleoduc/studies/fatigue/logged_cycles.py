"""The cycles in one gauge's log, and what makes them doubtful."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from oleoduc.case.tables.pressure_logs import PressureLog
from oleoduc.messages import Message, amount, counted, say, some
from oleoduc.physics.constants import BAR, HOUR, Floats
from oleoduc.physics.fatigue import DAY, YEAR, Spectrum, count_cycles, share_lost_by_thinning

_GAP = 3  # usual intervals
_COARSEST = HOUR
MOST_LOST_BY_THINNING = 0.1
_NOISE = 50 * (10 * BAR) ** 3  # a year: a quiet gauge's jitter is too fast for any log, and does no harm
_MOST_IN_GAPS = 0.1  # of the log's span
_FROZEN = 2 * DAY
_SHORTEST = 28 * DAY


@dataclass(frozen=True)
class Gauge:
    """Its spectra are those of a year."""

    halved: Spectrum
    closed: Spectrum
    readings: int
    covered: float  # s, without the gaps
    interval: float
    warnings: list[Message]
    doubts: list[Message]  # each may have lengthened the life


def counted_log(log: PressureLog, longest_interval: float | None, steady: float, maop: float) -> Gauge:
    """The count runs on across a gap, as the pressure did get from one side to the other. Its time does not count."""
    steps = np.diff(log.time)
    usual = float(np.median(steps[steps > 0]))
    gaps = steps > (longest_interval or _GAP * usual)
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
    doubts += _frozen(log, np.where(gaps, 0, steps), covered)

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
    return Gauge(halved.times(yearly), closed.times(yearly), len(log.time), covered, usual, warnings, doubts)


def by_log(remarks: Mapping[str, list[Message]]) -> list[Message]:
    """From the remarks of each probe. Those that share a file tend to share their remarks too."""
    probes: dict[Message, list[str]] = {}
    for probe, own in remarks.items():
        for remark in own:
            probes.setdefault(remark, []).append(probe)
    return [say("Log of {probes}: {remark}", probes=some(names, 3), remark=each) for each, names in probes.items()]


def _frozen(log: PressureLog, steps: Floats, covered: float) -> list[Message]:
    """A historian repeats the last value of a dead gauge, which would pass for a time of calm."""
    starts = np.flatnonzero(np.diff(log.pressure, prepend=np.nan) != 0)
    lasting = np.add.reduceat(np.r_[np.where(np.diff(log.pressure) == 0, steps, 0), 0], starts)
    total = lasting[lasting >= min(_FROZEN, covered)].sum()
    if total <= _MOST_IN_GAPS * covered:
        return []
    doubt = say(
        "it does not move at all for {total}, the longest from {date}. This counts as time without cycles: if the "
        "gauge was frozen, remove those rows.",
        total=duration(total),
        date=_date(log.time[starts[lasting.argmax()]]),
    )
    return [doubt]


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
