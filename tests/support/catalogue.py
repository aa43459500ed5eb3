"""The messages in the source, and the prose that is not one. `make messages` runs this to update the catalogues."""

import ast
import re
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

import oleoduc
from oleoduc.messages.languages import CATALOGUES, LANGUAGES

SOURCE = Path(oleoduc.__file__).parent
KEYWORDS = {"say": None, "say_as": ((1, "c"), 2), "counted": (1, 2)}
_PROSE = re.compile(r"(?<![\w./\\-])[A-Za-z][a-z']+[,:;]? (?:[a-z]{2,}|a )|^[A-Z][a-z]{2,}(?:$|[ ,:>])|\} [a-z]{4,}")
_NOT_SHOWN = "# not a message"
_FOR_PROGRAMMERS = {"TypeError", "AttributeError", "NotImplementedError", "AssertionError"}


def _calls(file, keywords, comment_tags, options):
    """Babel's own reader goes by tokens, and loses its way in calls within calls."""
    for node in ast.walk(ast.parse(file.read())):
        if isinstance(node, ast.Call) and (name := _called(node)) in keywords:
            yield node.lineno, name, tuple(map(_text, node.args[:2])), []


def _called(call):
    return getattr(call.func, "id", getattr(call.func, "attr", ""))


def extracted():
    catalogue = Catalog()
    methods = [("**.py", _calls), ("**.html", "jinja2.ext:babel_extract")]
    for file, _, text, _, context in extract_from_dir(SOURCE, methods, keywords=KEYWORDS):
        catalogue.add(text, context=context, locations=[(Path(file).as_posix(), None)])
    return catalogue


def translated(language):
    with (CATALOGUES / f"{language}.po").open("rb") as file:
        return read_po(file)


def loose_prose(path):
    """The line and text of each string with words in it that is neither a message nor marked as not being one."""
    source = path.read_text(encoding="utf-8")
    lines, found = source.splitlines(), []

    # Annotations and `__all__` quote these.
    names = {*re.findall(r"^(?:class |    )?(\w+)(?:[(:,]$|\(| =|:)", source, re.MULTILINE), *oleoduc.__all__}

    def visit(node):
        marked = isinstance(node, ast.stmt | ast.expr) and _NOT_SHOWN in lines[node.lineno - 1]
        if marked or isinstance(node, ast.Assert) or (isinstance(node, ast.Expr) and _text(node.value)):
            return
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            name = _called(node)
            if name in _FOR_PROGRAMMERS:
                return
            if name == "Kind":
                children.remove(node.args[0])  # the name that results store
            if name in KEYWORDS:
                templates = node.args[: 1 if name == "say" else 2]
                found.extend((each.lineno, ast.unparse(each)) for each in templates if type(each) is not ast.Constant)
                children = [child for child in children if child not in templates]
        if isinstance(node, ast.keyword) and node.arg == "loc":
            return  # matplotlib's names of places
        if isinstance(node, ast.Tuple) and len(node.elts) in (2, 3) and _is_unit(node.elts[-2]):
            children.remove(node.elts[-1])  # a variable's long name, which files hold in English
        if _PROSE.search(_text(node)) and _text(node) not in names:
            found.append((node.lineno, _text(node)))
            return
        for child in children:
            if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
                visit(child)

    visit(ast.parse(source))
    return found


def _text(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(_text(part) or "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def _is_unit(node):
    return re.fullmatch(r"1|s|m[23]?|Pa|N|W|J|rpm|(m3?|kg|J|1|Pa)/\w+", _text(node)) is not None


def update(language):
    catalogue = translated(language)
    catalogue.update(extracted(), no_fuzzy_matching=True, update_creation_date=False)
    with (CATALOGUES / f"{language}.po").open("wb") as file:
        write_po(file, catalogue, width=120, sort_by_file=True, ignore_obsolete=True, include_lineno=False)
    return sum(not (all(entry.string) if entry.pluralizable else entry.string) for entry in catalogue)


if __name__ == "__main__":
    for code in LANGUAGES[1:]:
        print(f"{code}.po: {update(code)} messages to translate")
