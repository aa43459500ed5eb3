"""Tables of each kind, read on their own."""

import io
import zipfile

import openpyxl
import pytest

from oleoduc.case.load import read_document
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.lines import ProfilePoint, Section
from oleoduc.case.schema.readings import Reading
from oleoduc.case.schema.stations import CurvePoint


class Day(f.Table):
    date: f.Date
    flow: f.Flow


class Tables(f.Table):
    profile: list[ProfilePoint] | None = None
    sections: list[Section] | None = None
    curve: list[CurvePoint] | None = None
    log: list[Reading] | None = None
    days: list[Day] | None = None


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def close_to(rows):
    return [pytest.approx(row, rel=1e-9) for row in rows]


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return stream.getvalue()


def ods(*rows, styles="", columns=""):
    """A cell is text, a number with what it shows, or its own XML."""

    def cell(value):
        if isinstance(value, tuple):
            kind, value = f'office:value-type="float" office:value="{value[0]}"', value[1]
        elif value.startswith("<"):
            return value
        else:
            kind = 'office:value-type="string"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    urn = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{urn}:{name}:1.0"' for name in ("office", "table", "text", "style", "number"))
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles>"
        f'<office:body><office:spreadsheet><table:table table:name="S">{columns}{body}'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    manifest = f'<manifest:manifest xmlns:manifest="{urn}:manifest:1.0"/>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": manifest, "content.xml": content})


def kml(*lines, mode=""):
    """Each line is a name and its coordinates."""
    mode = mode and f"<altitudeMode>{mode}</altitudeMode>"
    marks = (
        f"<Placemark><name>{name}</name><LineString>{mode}<coordinates>{points}</coordinates></LineString></Placemark>"
        for name, points in lines
    )
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{"".join(marks)}</Folder></kml>'


def reader(folder, assert_french):
    """Reads text, bytes or a workbook's sheets as one of `Tables`, and gives the values that each row states."""

    def call(content, key="profile", **settings):
        file = folder / ("t.xlsx" if isinstance(content, dict | openpyxl.Workbook) else "t.csv")
        if isinstance(content, str | bytes):
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            (workbook(content) if isinstance(content, dict) else content).save(file)
        call.warnings = []
        rows = getattr(read_document({key: {"file": file.name} | settings}, Tables, warnings=call.warnings), key)
        assert_french(*call.warnings)
        return [tuple(row.model_dump(exclude_none=True).values()) for row in rows]

    return call
