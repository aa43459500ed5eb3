"""What a study says can be read back from its file, and shown in French or in US units."""

import re

import pytest

import oleoduc
from oleoduc.case.load import STEADY
from oleoduc.checks.evidence import evidence_of
from oleoduc.results.netcdf import load_result, write_result
from oleoduc.results.texts import notes_of, recalled, text_of, texts_of
from oleoduc.studies.execution.runs import Run, Trial, error_text, execute, tables_of
from oleoduc.studies.execution.store import Store
from oleoduc.studies.surge.upsets import credible_upsets
from oleoduc.studies.verdicts.verification import Rigour
from validation.problems import CASES, at, closure, plain_line, pumped_line, with_scenario

NOT_PROSE = {"messages", "case", "sited_case", "title", "scenario_toml", "device_kind", "evidence"}
ENGLISH = re.compile(r"\b(the|is|are|and|of|with|at|to|in|has|no|give|than|rpm)\b", re.IGNORECASE)
METRIC = re.compile(r"\d (bar|m3|m3/h|m|kW)\b|\bkm \d")
QUICK = Rigour(quick=True, every_grid=False)


@pytest.fixture
def from_file(tmp_path):
    """Writes a dataset and reads it back. Each of its texts must leave no English in French, nor metric in US units."""

    def reread(result):
        write_result(result, tmp_path / "result.nc")
        stored = load_result(tmp_path / "result.nc")
        attributes = [key for key, value in stored.attrs.items() if isinstance(value, str) and key not in NOT_PROSE]
        variables = [key for key, one in stored.variables.items() if one.dtype.kind in "UO" and key not in NOT_PROSE]
        texts = [text for key in attributes for text in notes_of(stored, key)]
        texts += [text for key in variables for text in texts_of(stored, key)]
        assert any(map(ENGLISH.search, texts))
        assert [french for text in texts if ENGLISH.search(french := text.rendered("fr"))] == []
        assert [us for text in texts if METRIC.search(us := text.rendered(units="us"))] == []
        return stored

    return reread


def test_a_screening(from_file):
    screening = from_file(oleoduc.screen(oleoduc.load_case(plain_line(maop="32 bar")), quick=True))
    assert text_of(screening, "assumptions").rendered("fr").startswith("La vanne end n'a pas de stroke_time")
    assert "les fuites et les ruptures" in text_of(screening, "not_tried").rendered("fr")


def test_a_sizing(from_file):
    ideal = {"blowdown": 0, "opening_time": "0 s"}
    tables = plain_line(maop="32 bar") | {"reliefs": {"PSV": at("10 km", set_pressure="32 bar", kv=500, **ideal)}}
    case = with_scenario(tables, 60, closure(1), time_step="0.5 s")
    sizing = from_file(oleoduc.size(case, "relief", between=(30, 80)))
    assert notes_of(sizing, "conclusion")[0].rendered("fr").startswith("Le plus petit Kv sûr de PSV")


def test_a_sizing_shows_its_values_in_other_units(from_file):
    """Neither flow is safe: Joukowsky's surge at 1 m/s, which is 707 m3/h, is 8.5 bar."""
    case = with_scenario(plain_line(maop="32 bar"), 25, closure(1), time_step="0.5 s")
    sizing = from_file(oleoduc.size(case, "flow", "end", between=("4000 bbl/h", "4400 bbl/h"), quick=True))
    assert "from 4000 bbl/h to 4400 bbl/h" in text_of(sizing, "conclusion").rendered(units="us")
    assert recalled(sizing, sizing["value"].attrs["long_name"]).rendered("fr") == "débit"


def test_a_sweep_with_a_run_that_gives_no_result(from_file):
    case = oleoduc.load_case(pumped_line(friction_factor=0.02, station={"check_valve": False}))
    sweep = from_file(oleoduc.sweep(case, {"nodes.outlet.pressure": ["20 bar", "70 bar"]}))
    assert ["ne peut pas débiter" in error.rendered("fr") for error in texts_of(sweep, "error")] == [False, True]


def test_a_verdict_that_an_estimate_decides(from_file):
    tables = plain_line(wave_speed=None, wall="9 mm", maop="40.3 bar") | {"limits": {"surge_allowance": 0}}
    tables["valves"]["end"]["fl"] = 1
    result = from_file(oleoduc.verify(with_scenario(tables, 10, closure(1)), "run"))
    assert evidence_of(result).estimates.message.rendered("fr").endswith("indiquez fluid.bulk_modulus")


@pytest.mark.parametrize(
    "study",
    [
        lambda case: oleoduc.plan_regimes(case, "360 L/s"),
        lambda case: oleoduc.site_stations(case, "900 m3/h"),
        lambda case: oleoduc.operating_point(case, flow="500 m3/h"),
        lambda _: oleoduc.estimate_cost(CASES / "og1/cost.toml"),
    ],
    ids=["regimes", "site", "pumps", "cost"],
)
def test_a_steady_study(from_file, study):
    from_file(study(oleoduc.load_case(pumped_line(friction_factor=0.02, maop="40 bar"))))


def test_a_stored_run_reads_the_same_in_french(tmp_path):
    (trial,) = credible_upsets(oleoduc.load_case(plain_line(maop="32 bar"))).values()
    summary, _ = execute(Run.of(trial, QUICK))
    Store(tmp_path, "study").put("key", "run", summary, None)
    stored, _ = Store(tmp_path, "study").get("key", with_result=False)

    def french(summary):
        texts = [*summary["estimates"], *summary["warnings"], *(entry["message"] for entry in summary["checks"])]
        return [text.rendered("fr") for text in texts]

    assert stored == summary
    assert french(stored) == french(summary)
    assert any(text.startswith("La vanne end") for text in french(stored))


def test_neither_a_key_nor_a_stored_error_depends_on_the_language(monkeypatch):
    def key_and_error(language):
        monkeypatch.setenv("OLEODUC_LANGUAGE", language)
        case = oleoduc.load_case(plain_line(maop="32 bar"))
        with pytest.raises(oleoduc.CaseError) as raised:
            oleoduc.sweep(case, {})
        trials = [Trial.of(case, tables_of(case), STEADY), *credible_upsets(case).values()]
        return [Run.of(trial, QUICK).key for trial in trials], str(error_text(raised.value))

    assert key_and_error("fr") == key_and_error("en")


def test_a_case_given_for_a_cost_file_is_recognised_in_any_language(monkeypatch):
    monkeypatch.setenv("OLEODUC_LANGUAGE", "fr")
    with pytest.raises(oleoduc.CaseError, match="est un cas"):
        oleoduc.estimate_cost(pumped_line())
