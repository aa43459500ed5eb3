"""A column of dates, in the order that the column itself shows."""

import datetime
import re
from itertools import pairwise

from oleoduc.case.quantities import numerals
from oleoduc.case.quantities.units import shown
from oleoduc.case.tables.column_names import folded
from oleoduc.case.tables.grids import Cell
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, say

_MONTHS = (  # not a message
    "january janvier|february fevrier|march mars|april avril|may mai|june juin|july juillet|august aout|"
    "september septembre|october octobre|november novembre|december decembre"
)
_ZONE = r"[A-Z]{1,4}T|MSK|[A-Z][a-z]+/[A-Za-z_/]+|[A-Z][A-Za-z. ]{3,30} Time"  # not a message
_DATE = re.compile(
    r"(?P<a>\w{1,9})\.?(?P<gap>[-/. ])(?P<b>\w{1,9})[.,]?[-/. ](?P<c>[0-9]{1,4})"
    r"(?:,?[ T:](?P<hour>[0-9]{1,2})[:h](?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,:](?P<part>[0-9]{1,9}))?)?"
    r" ?(?:(?P<half>[aApP])\.?[mM]\.?)?"
    rf" ?\(?(?:(?P<utc>Z|UTC|GMT)|{_ZONE})? ?(?:(?P<sign>[-+])(?P<hours>[0-9]{{1,2}}):?(?P<minutes>[0-9]{{2}})?)?\)?"
    rf"(?: ?[\[(]?(?:UTC|{_ZONE})[\])]?)?)?"
)
_WEEKDAY = re.compile(
    r"(?i)^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche|lun|mer|jeu|ven|sam|dim)\.?,? "
)
_RUN_TOGETHER = re.compile(r"^([0-9]{1,2})([A-Za-z]{3})(?=[0-9]{2})")  # 13JAN2017
_ORDERS = ("day-first", "month-first")


def read_dates(
    cells: dict[int, Cell], key: str, with_time: bool, table: TableFile, with_gaps: bool = False
) -> dict[int, str]:
    """ISO text by line. `with_gaps` lets a few cells hold no date at all, and leaves those as they are."""
    if with_gaps:
        cells = {line: _from_serial(cell) for line, cell in cells.items()}
        gaps = {line: str(cell) for line, cell in cells.items() if not any(_moment(cell, way) for way in _ORDERS)}
        spoilt = sum(text[:1].isdecimal() for text in gaps.values())  # many of these are a form that is not known
        if 0 < len(gaps) < len(cells) and 2 * spoilt < len(cells):
            return gaps | read_dates({line: cells[line] for line in cells if line not in gaps}, key, with_time, table)
    orders = [table.source.date_order] if table.source.date_order else _ORDERS
    readings = {order: {line: _moment(cell, order) for line, cell in cells.items()} for order in orders}
    best = min(readings, key=lambda order: list(readings[order].values()).count(None))
    for line, moment in readings[best].items():
        if moment is None:
            table.fault(line, _not_a_date(key, cells[line], best))
    complete = {order: moments for order, moments in readings.items() if None not in moments.values()}
    if len(complete) == 2 and readings["day-first"] != readings["month-first"]:
        line = next(line for line in cells if readings["day-first"][line] != readings["month-first"][line])
        doubt = say("{cell} may have its day or its month first", cell=shown(cells[line]))
        daily = [order for order in _ORDERS if _follow_daily(sorted({m.date() for m in complete[order].values() if m}))]
        if len(daily) == 1:
            best = daily[0]
            reading = say("It is read day-first") if best == "day-first" else say("It is read month-first")
            table.warn(
                line,
                say(
                    "{doubt}. {reading}, as the days then follow each other; confirm it with {setting}",
                    doubt=doubt,
                    reading=reading,
                    setting=table.setting(date_order=best),
                ),
            )
        else:
            setting = table.remedy(date_order="day-first")
            table.fault(line, say('{doubt}; settle it with {setting}, or "month-first"', doubt=doubt, setting=setting))
    return {
        line: (moment if with_time or moment.time() != datetime.time() else moment.date()).isoformat()
        for line, moment in readings[best].items()
        if moment
    }


def _from_serial(cell: Cell) -> Cell:
    """A spreadsheet's count of days, which is what it saves of a date that has lost its format."""
    if not re.fullmatch(r"[3-6][0-9]{4}(?:[.,][0-9]+)?", text := str(cell)):
        return cell
    return datetime.datetime(1899, 12, 30) + datetime.timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))


def _not_a_date(key: str, cell: Cell, order: str) -> Message:
    if not any(_moment(cell, other) for other in _ORDERS):
        return say("{key} is {cell}, which is not a date; write it as 2017-01-31", key=key, cell=shown(cell))
    if order == "day-first":
        return say("{key} is {cell}, which is not a day-first date; write it as 2017-01-31", key=key, cell=shown(cell))
    return say("{key} is {cell}, which is not a month-first date; write it as 2017-01-31", key=key, cell=shown(cell))


def _follow_daily(days: list[datetime.date]) -> bool:
    return len(days) > 2 and all((after - before).days == 1 for before, after in pairwise(days))


def _moment(cell: Cell, order: str) -> datetime.datetime | None:
    if isinstance(cell, datetime.date):
        return cell if isinstance(cell, datetime.datetime) else datetime.datetime.combine(cell, datetime.time())
    if not isinstance(cell, str):
        return None
    text = _RUN_TOGETHER.sub(r"\1-\2-", _WEEKDAY.sub("", numerals.plain(cell)))
    try:
        if not (match := _DATE.fullmatch(text)):
            return datetime.datetime.fromisoformat(text) if re.match(r"(19|20)[0-9]{2}-?[01]", text) else None
        a, b, c = match["a"], match["b"], match["c"]
        if len(a) == 4 and a.isdecimal():
            year, month, day = a, b, c
        elif a.isalpha() or (order == "month-first" and match["gap"] != "." and not b.isalpha()):
            month, day, year = a, b, c
        else:
            day, month, year = a, b, c
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "p")
        date = datetime.datetime.strptime(f"{year} {_month(month)} {day}", "%y %m %d" if len(year) == 2 else "%Y %m %d")
        minute, second, part = int(match["minute"] or 0), int(match["second"] or 0), float(f"0.{match['part'] or 0}")
        if (hour, minute, second, part) == (24, 0, 0, 0):
            date, hour = date + datetime.timedelta(days=1), 0
        return date.replace(hour=hour, minute=minute, second=second, microsecond=int(part * 1e6), tzinfo=_zone(match))
    except (ValueError, OverflowError):
        return None


def _zone(match: re.Match[str]) -> datetime.timezone | None:
    """A name such as CST stands for several zones, so its time is kept as the clock showed it."""
    if not match["sign"]:
        return datetime.UTC if match["utc"] else None
    offset = datetime.timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    return datetime.timezone(-offset if match["sign"] == "-" else offset)


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    months = enumerate(_MONTHS.split("|"), start=1)
    (number,) = (n for n, names in months if len(text) > 2 and any(x.startswith(folded(text)) for x in names.split()))
    return number
