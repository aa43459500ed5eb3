"""A record's file, less the values that cannot be trusted. One faulty gauge leaves the others of its row."""

from oleoduc.case.schema.records import Sample, reading
from oleoduc.case.tables.logs import _NO_VALUE_CODE, _holds, _list
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, counted


def keep_sound_values(table: TableFile, flagged: dict[int, Message]) -> None:
    reasons, count = dict[int, Message](), 0
    for line, row in zip(table.line_numbers, table.rows, strict=True):
        for key in [key for key in row if key not in Sample.file_keys()]:
            if line in flagged or not _is_sound(row[key]):
                reasons.setdefault(line, flagged.get(line) or _holds(key, row[key]))
                del row[key]
                count += 1
    if reasons:
        doubt = counted(
            "{count} recorded value is left out ({rows})",
            "{count} recorded values are left out ({rows})",
            count,
            rows=_list(reasons),
        )
        table.warn(None, doubt)


def _is_sound(text: str) -> bool:
    try:
        reading(text)
    except ValueError:
        return False
    return not _NO_VALUE_CODE.fullmatch(text)
