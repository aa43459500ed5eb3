"""The examples of the manual, for the tests that run them."""

import re
import shlex

from validation.problems import ROOT


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    """The arguments of each `oleoduc` line in the page's `sh` blocks."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("oleoduc ")]


def section(page, heading):
    """The text under a heading, up to the next heading of the same level or a higher one."""
    text = (ROOT / page).read_text(encoding="utf-8")
    start = re.search(rf"^(#+) {re.escape(heading)}\n", text, re.MULTILINE)
    return re.split(rf"^#{{1,{len(start[1])}}} ", text[start.end() :], flags=re.MULTILINE)[0]


def rows(text):
    """The cells of every row of its tables, with their headings."""
    lines = (line for line in text.splitlines() if line.startswith("| "))
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def code(text):
    """What stands between backquotes, outside the blocks."""
    return re.findall(r"`([^`]+)`", re.sub(r"^```.*?^```", "", text, flags=re.DOTALL | re.MULTILINE))


def unprinted(page, printed):
    """The lines of the page's `text` blocks that are not in `printed`, however they are spaced."""
    printed = " ".join(printed.split())
    quoted = (" ".join(line.split()) for line in "".join(blocks(page, "text")).splitlines())
    return [line for line in quoted if line not in printed]


def run_python(page, number=0):
    """Runs one of the page's Python examples, and returns its variables."""
    exec(blocks(page, "python")[number], variables := {})
    return variables
