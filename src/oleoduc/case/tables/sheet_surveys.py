"""What calamine does not tell of a sheet: its extent before it is loaded, its errors, and its number formats."""

import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from xml.etree import ElementTree
from xml.parsers import expat

from oleoduc.case.files.text_files import MOST_CELLS
from oleoduc.case.tables.number_formats import Format, format_of_code, format_of_text
from oleoduc.messages import say

Position = tuple[int, int]  # row and column, from 0
_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]+)")
_NEVER_CALCULATED = say("=a formula that was never calculated")
_ODS_CELLS = ("table:table-cell", "table:covered-table-cell")
_DEFAULT_STYLE = "table:default-cell-style-name"
_BUILT_IN = {"9": "0%", "10": "0.00%"}


@dataclass
class Survey:
    height: int = 0
    width: int = 0
    unreadable: dict[Position, str] = field(default_factory=dict)  # errors and bare formulas, which it gives as empty
    formats: dict[Position, Format] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] | None = None  # None where it does tell them


def survey_xlsx(archive: zipfile.ZipFile, sheet: str) -> Survey:
    reader = _Xlsx(_styles(archive))
    _parse(archive, _member(archive, sheet), reader)
    return reader.survey


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    reader = _Ods()
    for member in ("styles.xml", "content.xml"):
        if member in archive.namelist():
            _parse(archive, member, reader)
    return reader.surveys


def _parse(archive: zipfile.ZipFile, member: str, reader: "_Xlsx | _Ods") -> None:
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    with archive.open(member) as stream:
        parser.ParseFile(stream)


def _styles(archive: zipfile.ZipFile) -> dict[str, Format | None]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = {item.get("numFmtId"): item.get("formatCode", "") for item in root.iterfind("{*}numFmts/{*}numFmt")}
    used = (style.get("numFmtId", "0") for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): format_of_code(own.get(key) or _BUILT_IN.get(key, "")) for index, key in enumerate(used)}


def _member(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    (sheet,) = (sheet for sheet in sheets if sheet.get("name") == name)
    (link,) = (value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (target,) = (item.attrib["Target"] for item in links if item.get("Id") == link)  # not a message
    return target[1:] if target.startswith("/") else f"xl/{target}"


class _Xlsx:
    def __init__(self, styles: dict[str, Format | None]) -> None:
        self.survey, self._styles = Survey(), styles
        self._format: Format | None = None
        self._row = self._column = 0  # counted from 1
        self._tag = self._type = self._value = ""
        self._has_formula = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = name.rpartition(":")[2]
        if self._tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif self._tag == "c":
            self._type, self._value, self._has_formula = attributes.get("t", ""), "", False
            self._format = self._styles.get(attributes.get("s", "0"))
            self._column += 1
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(reference[2]), _column_number(reference[1])
        elif self._tag == "f":
            self._has_formula = True

    def text(self, text: str) -> None:
        if self._tag in ("v", "t"):
            self._value = text

    def end(self, name: str) -> None:
        self._tag = ""
        if name.rpartition(":")[2] != "c" or not (self._value or self._has_formula or self._type == "inlineStr"):
            return
        survey, place = self.survey, (self._row - 1, self._column - 1)
        survey.height, survey.width = max(survey.height, self._row), max(survey.width, self._column)
        if self._type == "e" or (self._has_formula and not self._value and self._type != "str"):
            survey.unreadable[place] = self._value or _NEVER_CALCULATED
        elif self._format:
            survey.formats[place] = self._format


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


class _Ods:
    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self._survey = Survey()
        self._row = self._rows = self._column = 0
        self._cell: dict[str, str] | None = None
        self._shown: list[str] = []
        self._in_comment = False
        self._style = self._row_style = ""
        self._column_styles: list[tuple[int, str]] = []  # each with the column after its last
        self._based_on: dict[str, str] = {}  # a style's number format, or else its parent
        self._divisors: dict[str, float] = {}

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:table":
            self._survey = self.surveys.setdefault(attributes.get("table:name", ""), Survey(merged=[]))
            self._row, self._column_styles = 0, []
        elif name == "table:table-column":
            end = _count(attributes, "columns-repeated") + (self._column_styles[-1][0] if self._column_styles else 0)
            self._column_styles.append((end, attributes.get(_DEFAULT_STYLE, "")))
        elif name == "table:table-row":
            self._rows, self._column = _count(attributes, "rows-repeated"), 0
            self._row_style = attributes.get(_DEFAULT_STYLE, "")
        elif "style:name" in attributes:
            self._style = attributes["style:name"]
            if base := attributes.get("style:data-style-name") or attributes.get("style:parent-style-name"):
                self._based_on[self._style] = base
        elif "number:display-factor" in attributes:
            self._divisors[self._style] = float(attributes["number:display-factor"])
        elif name in _ODS_CELLS:
            self._cell, self._shown = attributes, []
        elif name == "office:annotation":
            self._in_comment = True

    def text(self, text: str) -> None:
        if self._cell is not None and not self._in_comment:
            self._shown.append(text)

    def end(self, name: str) -> None:
        if name == "table:table-row":
            self._row += self._rows
        elif name == "office:annotation":
            self._in_comment = False
        elif name in _ODS_CELLS and self._cell is not None:
            columns = _count(self._cell, "columns-repeated")
            self._note(self._cell, "".join(self._shown).strip(), columns)
            self._cell, self._column = None, self._column + columns

    def _note(self, cell: dict[str, str], shown: str, columns: int) -> None:
        survey, row, column = self._survey, self._row, self._column
        if not (shown or "office:value-type" in cell or "table:formula" in cell):
            return
        survey.height, survey.width = max(survey.height, row + self._rows), max(survey.width, column + columns)
        if survey.height * survey.width > MOST_CELLS:  # it will be refused
            return
        last = row + _count(cell, "rows-spanned") - 1, column + _count(cell, "columns-spanned") - 1
        if last != (row, column) and survey.merged is not None:
            survey.merged.append(((row, column), last))
        places = list(product(range(row, row + self._rows), range(column, column + columns)))
        if cell.get("calcext:value-type") == "error" or "office:value-type" not in cell:
            survey.unreadable |= dict.fromkeys(places, shown or _NEVER_CALCULATED)
        elif "office:value" in cell and (found := format_of_text(shown, float(cell["office:value"]))):
            survey.formats |= dict.fromkeys(places, found)
        if "office:value" in cell and (divisor := self._divisor(cell)) != 1:
            shown_as = survey.formats.get((row, column), Format())._replace(factor=1 / divisor)
            survey.formats |= dict.fromkeys(places, shown_as)

    def _divisor(self, cell: dict[str, str]) -> float:
        """What the cell's format divides by. Its text cannot tell, as "4.800" may be 4800 with its digits grouped."""
        if not self._divisors:
            return 1.0
        of_column = next((style for end, style in self._column_styles if self._column < end), "")
        style = cell.get("table:style-name") or self._row_style or of_column
        for _ in self._based_on:  # and no further, in case the styles form a loop
            if style not in self._based_on:
                break
            style = self._based_on[style]
        return self._divisors.get(style, 1.0)


def _count(attributes: dict[str, str], what: str) -> int:
    return max(int(attributes.get(f"table:number-{what}", 1)), 1)
