import datetime

import numpy as np
import openpyxl
import pytest

from oleoduc import CaseError
from oleoduc.case.tables.pressure_logs import read_pressure_logs
from oleoduc.case.tables.source import TableSource

MIDNIGHT = datetime.datetime(2024, 3, 13, tzinfo=datetime.UTC).timestamp()


@pytest.fixture
def read(tmp_path):
    def run(text, **keys):
        path = tmp_path / "log"
        if text is not None:
            path.write_text(text, encoding="utf-8")
        return read_pressure_logs({"inlet": (path, TableSource(file="log", **keys))})["inlet"]

    return run


@pytest.mark.parametrize(
    "text",
    [
        "date,pressure [bar]\n2024-03-13,1.5\n2024-03-13 13:00:30.5,1250.25",
        "Export\nDate;Pression (bar)\n13/03/2024 13:00:30,5;1 250,25\n13/03/2024 00:00;1,5\n",
        'date,other,inlet [kPa]\n3/13/2024 12:00 AM,1,150.0\n3/13/2024 1:00:30.500 PM,2,"125,025.0"\n',
        "date\tpressure\n2024-03-13T01:00+01:00\t2.51325 bara\n2024-03-13T13:00:30.5Z\t125.025 MPa\n",
    ],
)
def test_the_forms_of_an_export(read, text):
    log = read(text)
    assert log.time - MIDNIGHT == pytest.approx([0, 46_830.5])
    assert log.pressure == pytest.approx([1.5e5, 1250.25e5])


def test_a_workbook(read, tmp_path):
    book, day = openpyxl.Workbook(), datetime.datetime(2024, 3, 13)
    for row in (["date", "pressure [bar]"], [day, 1.125], [day.replace(hour=1), "Bad"], [day.replace(hour=2), 3]):
        book.active.append(row)
    book.save(tmp_path / "log")
    log = read(None)
    assert ((log.time - MIDNIGHT).tolist(), log.pressure.tolist()) == ([0, 7200], [1.125e5, 3e5])


def test_rows_without_a_pressure_are_left_out_and_counted(read):
    cells = ["1", "", "Bad Input", "-9999", "NaN", "2"]
    log = read("date,pressure [bar]\n" + "".join(f"2024-03-13 0{n}:00,{cell}\n" for n, cell in enumerate(cells)))
    assert log.pressure.tolist() == [1e5, 2e5]
    assert "line 3: this row and others, 4 of 6, are left out" in log.warnings[0]


def test_a_historians_flags_codes_and_clock(read):
    rows = ["22:00,1,Good", "23:00,1,Stale", "23:30,32767,Good", "24:00,2,Good"]
    text = "Timestamp,Pressure [bar],Quality\n" + "".join(f"13/03/2024 {row}\n" for row in rows) + "Average,1.5,"
    log = read(text)
    assert (((log.time - MIDNIGHT) / 3600).tolist(), log.pressure.tolist()) == ([22, 23.5, 24], [1e5, 2e5, 2e5])
    assert (log.side.tolist(), (log.left_out - MIDNIGHT).tolist()) == ([0, 1, 0], [23 * 3600])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("date,pressure [bar]\n", "fewer than two readings"),
        ("date,pressure\n2024-03-13,1\n2024-03-14,2", "has no unit"),
        ("date,pressure [bar]\n2024-03-13,1,5\n2024-03-14,2,5", "line 2: has more cells than the header"),
        ("date,pressure [bar]\n2024-03-13,1\n2024-13-44,2", "line 3: .* not a date"),
        ("date,time,pressure [bar]\n2024-03-13,01:00,1\n2024-03-13,02:00,2", "many readings at the same time"),
    ],
)
def test_a_log_that_cannot_be_trusted_is_refused(read, text, cause):
    with pytest.raises(CaseError, match=cause):
        read(text)


def test_a_year_of_minutes_is_read_whole(read):
    count = 525_600
    stamps = np.datetime_as_string(np.datetime64("2024-03-13T00:00") + np.arange(count)).tolist()
    log = read("date,pressure [bar]\n" + "".join(f"{stamp},{row % 70}\n" for row, stamp in enumerate(stamps)))
    assert np.array_equal(log.time, MIDNIGHT + 60 * np.arange(count))
    assert np.array_equal(log.pressure, 1e5 * (np.arange(count) % 70))
