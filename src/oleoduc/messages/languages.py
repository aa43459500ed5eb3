"""A language's catalogue and its way with numbers. English needs neither, so only another language imports Babel."""

import gettext
import io
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

CATALOGUES = Path(__file__).with_name("catalogues")
LANGUAGES = ("en", "fr")
VARIABLE = "OLEODUC_LANGUAGE"
_NO_BREAK = "\u00a0"  # which a Windows console can show, unlike the narrow one


@dataclass(frozen=True)
class Language:
    catalogue: gettext.NullTranslations
    marks: dict[int, str]  # what stands for the point, the comma and the per cent sign of an English number

    def number(self, english: str) -> str:
        """
        >>> language_named("fr").number("1,234.5").split()
        ['1', '234,5']
        """
        return english.translate(self.marks) if self.marks else english


def default_language() -> str:
    """That of OLEODUC_LANGUAGE, which may also be written as a locale is: fr_FR.UTF-8. It may be one that we lack."""
    return os.environ.get(VARIABLE, "").strip().lower().replace("-", "_").partition("_")[0].partition(".")[0] or "en"


@cache
def language_named(code: str) -> Language:
    if code == "en":
        return Language(gettext.NullTranslations(), {})
    from babel import Locale
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po
    from babel.numbers import get_decimal_symbol, get_group_symbol

    # Compiled here, so that no built copy can fall behind its source.
    with (CATALOGUES / f"{code}.po").open("rb") as source:
        write_mo(compiled := io.BytesIO(), read_po(source))
    compiled.seek(0)
    group = get_group_symbol(code)
    spaced = Locale(code).percent_formats[None].pattern[-2].isspace()
    marks = {".": get_decimal_symbol(code), ",": _NO_BREAK if group.isspace() else group, "%": " %" if spaced else "%"}
    return Language(gettext.GNUTranslations(compiled), str.maketrans(marks))
