"""The answer in words, and its tables in a narrow terminal."""

import re
from pathlib import Path
from typing import get_args

import oleoduc.checks
from oleoduc.case.schema.checks import CHECKS
from oleoduc.case.schema.reliefs import Relief
from oleoduc.checks.summary import no_result
from oleoduc.cli import terminal
from oleoduc.messages import say
from oleoduc.output.answer import distinct_warnings, tally
from oleoduc.output.display import Display, Numbers
from oleoduc.output.files import read_summary, write_summary
from oleoduc.output.tables.case import RELIEF_TYPES
from oleoduc.output.tables.table import Table


def run(margin, *warnings):
    return {"verdict": "pass" if margin > 0 else "fail", "margin": margin, "checks": [], "warnings": list(warnings)}


def test_every_check_is_declared():
    sources = (path.read_text(encoding="utf-8") for path in Path(oleoduc.checks.__file__).parent.glob("*.py"))
    made = {name for source in sources for name in re.findall(r'(?:Checked|Finding)\(\s*"(\w+)"', source)}
    assert made
    assert made <= CHECKS.keys()


def test_every_type_of_relief_valve_has_a_name():
    assert set(RELIEF_TYPES) == set(get_args(Relief.model_fields["type"].annotation))


def test_warnings_are_alike_if_only_their_numbers_differ():
    def lifts(valve, pressure):
        return say("{valve} lifts at {pressure:g bar}.", valve=valve, pressure=pressure)

    runs = {
        "mild": run(2e5, lifts("PSV 1", 40e5), lifts("PSV 2", 41e5)),
        "worst": run(1e5, lifts("PSV 1", 50e5)),
    }
    assert distinct_warnings(runs) == ["PSV 1 lifts at 50 bar.", 'In "mild": PSV 2 lifts at 41 bar.']


def test_the_tally_agrees_in_number():
    counts = tally({"a": run(-1), "b": run(1), "c": run(1)}, "upset")
    assert counts == "1 of 3 upsets fails; 2 of 3 upsets pass."
    assert counts.rendered("fr") == "1 incident sur 3 n'est pas conforme ; 2 incidents sur 3 sont conformes."


def test_a_summary_is_read_back_with_its_messages(tmp_path):
    text = say("the MAOP")
    write_summary({"a": run(1, text) | {"checks": [{"message": text}]}, "b": no_result(text)}, tmp_path)
    a, b = read_summary(tmp_path).values()
    assert {each.rendered("fr") for each in (a["warnings"][0], a["checks"][0]["message"], b["error"])} == {"la PMS"}


def test_a_table_that_is_too_wide_is_cut_in_two_and_no_word_is(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_PIPE_WIDTH", 45)
    headings = ["Station", *(Numbers(f"Refoulement_{letter}, bar") for letter in "abcd")]
    terminal.show(Display(), Table(headings, [["SP1bis", "101.25", "102.25", "103.25", "104.25"]]))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 45
    assert {"Refoulement_a,", "Refoulement_d,", "101.25", "104.25"} <= set(printed.split())
    assert printed.count("SP1bis") == 2
