"""An input file handed to EPANET, and its answer or its refusal. We read no number from the file ourselves."""

import json
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from oleoduc.case.epanet import toolkit
from oleoduc.case.files.text_files import read_bytes, read_text
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, joined, say

_LIBRARIES = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_MOST_SECONDS = 300
_MOST_ERRORS = 20
# An error and the line at fault. Errors 110 and 200 only sum up the others.
_ERROR = re.compile(r"(Error (?!200|110)\d+:.*)(?:(?<=section:)\n(.*))?")  # not a message
# These do nothing at time zero. Rules first act after a step.
_UNREAD = {"TITLE", "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "TAGS", "REPORT", "RULES"}
_UNREAD |= {"QUALITY", "SOURCES", "MIXING", "REACTIONS", "END", ""}
_CURVE_USERS = "TANKS", "RESERVOIRS", "PUMPS", "VALVES", "ENERGY"
_WORD = re.compile(r'"[^"]*"?|[^ \t]+')
_NUMBER = re.compile(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?")
_NAMES_A_FILE = ("HYDR", "MAP")
# EPANET allows a name 31 bytes, so one byte to a letter is tried first.
_ENCODINGS = ("cp1252", "latin-1", "cp850", "mac_roman", "utf-8")


class Solved(NamedTuple):
    answer: dict[str, Any]  # as toolkit.py writes it, with its names as text
    sections: dict[str, list[str]]  # the lines of each section that has any
    warnings: list[str]  # EPANET's own


def solve(path: Path) -> Solved:
    text = read_text(path)
    if "\ufffd" in text:  # an unknown code page, whose names must stay distinct
        text = re.sub("\r\n?", "\n", read_bytes(path).decode("latin-1").removeprefix("\xef\xbb\xbf"))
    try:
        return _solve(text, path)
    except CaseError:
        if "\xa0" not in text:
            raise
    return _solve(text.replace("\xa0", " "), path)  # as text pasted from a document has


def _solve(text: str, path: Path) -> Solved:
    lines, sections = _for_time_zero(text)
    given = "\n".join([*lines, ""])
    encoding = next(each for each in _ENCODINGS if given.encode(each, "replace").decode(each) == given)
    answer, report = _run(given.encode(encoding), path)
    if "error" in answer:
        if "JUNCTIONS" not in sections:
            cause = say("has no [JUNCTIONS]; give an EPANET input file (File, Export, Network writes one)")
            raise CaseError(at(path, cause))
        raise CaseError(_refusal(report.decode(encoding, "replace"), answer["error"], lines, path))
    if "unbalanced" in answer:
        cause = say(
            "EPANET finds no balanced state at time zero, even with more trials; its full status report shows which "
            "valves, pumps or controls keep switching"
        )
        raise CaseError(at(path, cause))
    for element in (*answer["nodes"], *answer["links"]):
        element["name"] = bytes.fromhex(element["name"]).decode(encoding, "replace")
    warnings = re.findall(r"WARNING: (.*)", bytes.fromhex(answer["report"]).decode(encoding, "replace"))
    return Solved(answer, sections, [" ".join(warning.split()).rstrip(".") for warning in warnings])


def _for_time_zero(text: str) -> tuple[list[str], dict[str, list[str]]]:
    """Each line as EPANET is to have it, and the lines by section."""
    placed, section = [], ""
    sections: dict[str, list[str]] = {}
    for whole in text.split("\n"):
        line = whole.partition(";")[0].strip(" \t")
        if section != "END" and (heading := re.match(r'"?\[(\w*)', line)):
            section = heading[1].upper() or "?"
            placed.append(("?", line))
            continue
        placed.append((section, line))
        if line:
            sections.setdefault(section, []).append(line)
    users = (line for user in _CURVE_USERS for line in sections.get(user, ()))
    named = {word.strip('"') for line in users for word in _WORD.findall(line)}
    return [_as_needed(section, line, named, number) for number, (section, line) in enumerate(placed)], sections


def _as_needed(section: str, line: str, named: set[str], number: int) -> str:
    """EPANET 2.3 refuses some things that 2.2 lets through: a smooth pipe, an old form, or a needless fault."""
    words = _WORD.findall(line)
    if not words or section in _UNREAD:
        return ""
    if section == "OPTIONS" and words[0].lstrip('" ').upper().startswith(_NAMES_A_FILE):
        return ""
    if section == "CURVES" and words[0].strip('"') not in named:
        return ""
    if section == "PIPES" and len(words) > 5 and re.fullmatch(r"[0.]+([eE][-+]?\d+)?", words[5]):
        return " ".join([*words[:5], "1e-12", *words[6:]])
    if section == "PUMPS" and len(words) > 3 and all(map(_NUMBER.fullmatch, words[3:])):
        return _with_curve(" ".join(words[:3]), words[3:], f"~{number}") or line
    if section == "DEMANDS" and len(words) == 2 and words[0].upper() == "MULTIPLY":  # not a message
        return f"[OPTIONS]\nDemand Multiplier {words[1]}\n[DEMANDS]"  # not a message
    return line


def _with_curve(pump: str, numbers: list[str], curve: str) -> str:
    """Version 1 gives a pump a power, a head and its flow, or a shut-off head and two such pairs."""
    if len(numbers) == 1:
        return f"{pump} POWER {numbers[0]}"  # not a message
    if len(numbers) in (3, 4):
        return ""
    pairs = numbers if len(numbers) == 2 else [numbers[0], "0", *numbers[1:5]]
    rows = (f"{curve} {flow} {head}" for head, flow in zip(pairs[::2], pairs[1::2], strict=True))
    return "\n".join([f"{pump} HEAD {curve}", "[CURVES]", *rows, "[PUMPS]"])  # not a message


def _library(path: Path) -> Path:
    """EPyT carries it for each system. Importing that package would take seconds."""
    package = find_spec("epyt")
    if package is None or package.origin is None:
        cause = say(
            'the import needs EPANET, which is not installed; add it with pip install "oleoduc[epanet]", or from a '
            'checkout with pip install ".[epanet]"'
        )
        raise CaseError(at(path, cause))
    return Path(package.origin).parent / "libraries" / _LIBRARIES.get(sys.platform, "glnx/libepanet2.so")


def _run(model: bytes, path: Path) -> tuple[dict[str, Any], bytes]:
    command = [sys.executable, "-I", "-S", toolkit.__file__, str(_library(path))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, toolkit.MODEL).write_bytes(model)
        try:
            subprocess.run(command, cwd=folder, capture_output=True, timeout=_MOST_SECONDS, check=True)
        except subprocess.SubprocessError:
            cause = say(
                "EPANET crashed on it, or gave no answer in {seconds} s; look for a damaged line, or export the "
                "network from EPANET again",
                seconds=_MOST_SECONDS,
            )
            raise CaseError(at(path, cause)) from None
        answer = json.loads(Path(folder, toolkit.ANSWER).read_bytes())
        if "unusable" in answer:
            cause = say(
                'EPANET 2.3.5 cannot be loaded; pip install "oleoduc[epanet]" brings it for Windows and Linux on '
                "x86-64 and for macOS on Apple silicon, and a case imported there can be used anywhere"
            )
            raise CaseError(at(path, cause))
        report = Path(folder, toolkit.REPORT)
        return answer, report.read_bytes() if report.is_file() else b""


def _refusal(report: str, summary: str, lines: list[str], path: Path) -> Message:
    numbers: dict[str, list[int]] = {}
    for number, line in enumerate(lines, start=1):
        numbers.setdefault(" ".join(line.split()), []).append(number)
    errors = _ERROR.findall(report.replace("\r", ""))
    causes = []
    for error, line in list(dict.fromkeys(errors))[:_MOST_ERRORS] or [(summary, "")]:
        cause = say("EPANET refuses it: {cause}", cause=" ".join(f"{error} {line}".split()).rstrip("."))
        found = numbers.get(" ".join(line.split()), []) if line.strip() else []
        causes.append(at(path, say("line {line}", line=found[-1]), cause) if found else at(path, cause))
    causes[-1] = say("{refusal}; correct the model", refusal=causes[-1])
    return joined(causes, "\n")
