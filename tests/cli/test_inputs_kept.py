"""No command writes over a file that it read."""

import inspect

import pytest

import oleoduc
from oleoduc.case.files.toml_text import dumps
from oleoduc.case.quantities import units
from validation.problems import plain_line

PLAN = """format = 1
density = "800 kg/m3"
demand = "schedule.csv"
stock = { initial = "50000 t", min = "30000 t", max = "300000 t" }
regimes.low = { flow = "800 m3/h", power = "3000 kW" }
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(("name", "verb"), [("scenarios.toml", "screen"), ("summary.json", "steady")])
def test_a_case_with_the_name_of_a_result_is_kept(command, tmp_path, name, verb):
    (tmp_path / name).write_text(dumps(plain_line(maop="50 bar")))
    before = contents(tmp_path)
    status, _, error = command(verb, tmp_path / name, "--out", tmp_path)
    assert (status, f"{name}: is an input" in error) == (2, True)
    assert contents(tmp_path) == before


def test_a_table_with_the_name_of_a_result_is_kept(command, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    (tmp_path / "schedule.csv").write_text("date,demand [t]\n2017-01-01,15000\n2017-01-02,15000\n")
    before = contents(tmp_path)
    status, _, error = command("schedule", tmp_path / "plan.toml", "--out", tmp_path)
    assert (status, "schedule.csv: is an input" in error) == (2, True)
    assert contents(tmp_path) == before


def test_a_study_in_python_keeps_a_case_that_it_read_through_a_link(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/scenarios.toml").write_text(dumps(plain_line(maop="50 bar")))
    (tmp_path / "case.toml").symlink_to(tmp_path / "out/scenarios.toml")
    with pytest.raises(oleoduc.CaseError, match="is an input"):
        oleoduc.screen(oleoduc.load_case(tmp_path / "case.toml"), out=tmp_path / "out")


def test_no_reader_of_a_quantity_has_an_option_that_pydantic_could_fill():
    """Version 2.7 passes its `info` to any validator with a second position, even one that has a default."""
    for name, reader in inspect.getmembers(units, inspect.isfunction):
        options = [p for p in inspect.signature(reader).parameters.values() if p.default is not p.empty]
        assert not name.startswith("to_") or all(option.kind is option.KEYWORD_ONLY for option in options), name
