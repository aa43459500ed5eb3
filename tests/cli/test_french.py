"""Each kind of command in French: no English word and no decimal point reaches the user, and files stay as they are."""

import csv
import re

import pytest
import xarray as xr

import oleoduc
from oleoduc.case.schema.checks import EVIDENCE_CHECKS, LINE_CHECKS
from oleoduc.cli.app import app
from support.catalogue import translated
from validation.problems import CASES

CASE = """\
format = 1
title = "Essai"
fluid = { density = "830 kg/m3", viscosity = "4 cSt", vapour_pressure = "0.6 bara" }
nodes = { amont = { pressure = "4 bar" }, aval = { pressure = "5 bar" } }
pumps.P = { speed = "2950 rpm", flow = "800 m3/h", head = "420 m", efficiency = 0.8, inertia = "20 kg*m2" }
stations.SP1 = { line = "L", at = "0 km", pump = "P" }
valves.V = { line = "L", at = "40 km", kv = 1500 }
reliefs."PSV 45 bar" = { line = "L", at = "40 km", set_pressure = "45 bar", kv = 150, tank = "5 m3" }

[lines.L]
from = "amont"
to = "aval"
profile = [{ chainage = "0 km", elevation = "120 m" }, { chainage = "40 km", elevation = "80 m" }]
outside_diameter = "16 in"
wall = "7.92 mm"
maop = "55 bar"
roughness = "0.046 mm"

[scenarios.fermeture]
duration = "150 s"
time_step = "0.25 s"
events = [{ time = "5 s", valve = "V", to = "0 %", over = "10 s" }, { time = "95.5 s", trip = "SP1" }]
"""
MODEL = "[RESERVOIRS]\nR 50\n[JUNCTIONS]\nJ 10 5\n[PIPES]\nT R J 1000 200 100\n[OPTIONS]\nUnits LPS\n[END]\n"
STOCK = """\
format = 1
density = "800 kg/m3"
demand = "enlevements.csv"
stock = { initial = "50000 t", min = "30000 t", max = "300000 t" }
regimes.bas = { flow = "800 m3/h", power = "3000 kW" }
"""
OUT, UNTITLED = ("--out", "sortie"), ("--set", "title=Essai")
COMMANDS = [
    ("init", "neuf"),
    ("validate", "cas.toml"),
    ("import", "ville.inp", *OUT),
    ("steady", "cas.toml", *OUT, "--verbose"),
    ("screen", "cas.toml", *OUT, "--verbose", "--quick", "--threads", "1"),
    ("size", "cas.toml", "relief", *OUT, "--verbose", "--quick", "--threads", "1"),
    ("sweep", "cas.toml", *OUT, "--vary", "fluid.viscosity=2.5 cSt,4 cSt", "--limit", "50 bar", "--threads", "1"),
    ("timing", "cas.toml", "--scenario", "fermeture", *OUT, "--quick", "--threads", "1"),
    ("regimes", "cas.toml", *OUT, "--flow", "700 m3/h", "--flow", "2000 m3/h"),
    ("site", "cas.toml", *OUT, "--flow", "1500 m3/h"),
    ("pumps", "cas.toml", *OUT, "--flow", "700 m3/h", "--units", "us"),
    ("diagnose", CASES / "ob1/djamaa.toml", *OUT, *UNTITLED),
    ("fit", "cas.toml", *OUT, "--set", 'measurements=[{ probe = "SP1.discharge", pressure = "36 bar" }]'),
    ("cost", CASES / "og1/cost.toml", *OUT, *UNTITLED),
    ("schedule", "stock.toml", *OUT),
]
_AS_TYPED = {"oleoduc", "km", "mile", "viscosity"}  # the last is the key that the sweep varies
_CODE = re.compile(r'"[^"\n]*"|`[^`]*`|<[^>]*>|\{[^}]*\}')
_WORD = re.compile(r"(?<![\w.\'/-])[^\W\d_]{2,}(?![\w/-]|\.\w)")


def words(text):
    return set(_WORD.findall(_CODE.sub(" ", text).lower()))


@pytest.fixture(scope="module")
def english_in():
    """Finds words that only English messages have, and those that no English sentence is without."""
    entries = [entry for entry in translated("fr") if entry.id]
    english, french = (
        set().union(*(words(texts if isinstance(texts, str) else " ".join(texts)) for texts in side))
        for side in zip(*((entry.id, entry.string) for entry in entries), strict=True)
    )
    typed = {*LINE_CHECKS, *EVIDENCE_CHECKS, *(command.name for command in app.registered_commands)}
    suspects = (english - french - typed - _AS_TYPED) | {
        "the",
        "of",
        "and",
        "is",
        "in",
        "at",
        "to",
        "from",
        "with",
        "not",
        "no",
    }
    return lambda text: sorted(words(text) & suspects) + re.findall(r"\S*\d\.\d+(?![\w.])", _CODE.sub(" ", text))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    demand = "date,demand [t]\n2017-01-01,15000\n2017-01-02,15000\n"
    for name, text in {"cas.toml": CASE, "ville.inp": MODEL, "stock.toml": STOCK, "enlevements.csv": demand}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OLEODUC_LANGUAGE", raising=False)


def test_english_is_found(command, english_in):
    assert {"valid", "is", "830.0"} <= set(english_in(command("validate", "cas.toml")[1]))


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line[0])
def test_each_command(line, command, english_in, tmp_path):
    draws = line[0] not in ("init", "validate", "import")
    status, printed, errors = command(*line, "--language", "fr", *("--figures", "svg") * draws)
    assert (status, errors) == (0, "")
    assert english_in(printed) == [], printed
    figures = [path for path in tmp_path.glob("sortie/*") if path.suffix in (".png", ".svg", ".pdf")]
    assert {path.suffix for path in figures} == ({".svg"} if draws else set())
    for path in figures:  # matplotlib puts each text in a comment, before its outlines
        labels = re.findall(r"<!-- (.*) -->", path.read_text(encoding="utf-8"))
        assert labels
        assert english_in("\n".join(labels)) == [], path.name


def test_the_variable_chooses_and_the_option_overrules(command, english_in, monkeypatch):
    monkeypatch.setenv("OLEODUC_LANGUAGE", "fr_FR.UTF-8")
    assert english_in(command("validate", "cas.toml")[1]) == []
    assert "cas.toml is valid" in command("validate", "cas.toml", "--language", "en")[1]
    assert command("validate", "absent.toml", "--language=en")[2].startswith("error: absent.toml: cannot be read")


def test_a_language_does_not_outlast_its_command(command):
    assert "[obligatoire]" in command("run", "--help", "--language", "fr")[1]
    printed = command("run", "--help")[1]
    assert ("[required]" in printed, "Usage:" in printed, "dossier" in printed) == (True, True, False)


def test_an_unknown_language_is_refused(command, monkeypatch):
    assert command("schema", "--language", "de") == (2, "", 'error: language must be "en" or "fr", not "de"\n')
    monkeypatch.setenv("OLEODUC_LANGUAGE", "de")
    assert command("schema") == (2, "", 'error: OLEODUC_LANGUAGE must be "en" or "fr", not "de"\n')


def test_help(command, english_in, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 250)  # so that no quotation is wrapped
    for name in ([], *([each.name] for each in app.registered_commands)):
        status, printed, _ = command(*name, "--language", "fr", "--help")
        assert (status, "--language" in printed) == (0, True)
        assert english_in(printed) == [], name


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (["run", "cas.toml"], "il manque --out"),
        (["size", "cas.toml", *OUT], "il manque GRANDEUR"),
        (["run", "cas.toml", *OUT, "--units", "si"], "--units ne peut pas"),
        (["run", "cas.toml", *OUT, "--unit", "us"], "vouliez-vous dire --units"),
        (["run", "cas.toml", "--out"], "--out reçoit"),
        (["site", "cas.toml", *OUT, "--flow", "800", "m3/h"], "« m3/h » est en trop"),
        (["calcule"], "la commande doit être"),
        (["run", "absent.toml", *OUT], "absent.toml : "),
        (["run", "cas.toml", "--out", "cas.toml/sortie"], "ne peuvent pas être écrits"),
        (["report", "."], "aucun résultat"),
    ],
)
def test_bad_input(line, cause, command, english_in):
    status, printed, error = command("--language", "fr", *line)
    assert (status, printed, error.count("\n")) == (2, "", 1)
    assert error.startswith("erreur : ")
    assert cause in error
    assert english_in(error) == []


def test_an_error_is_in_the_chosen_units(command, english_in):
    line = "steady", "cas.toml", *OUT, "--set", "nodes.aval.pressure=90 bar", "--units", "us", "--language", "fr"
    status, _, error = command(*line, "--set", "stations.SP1.check_valve=false")
    assert (status, english_in(error)) == (3, [])
    assert re.search(r"\d ft", error)


def test_files_do_not_depend_on_how_they_are_shown(command, tmp_path):
    line = "steady", "cas.toml", "--quick", "--out"
    assert command(*line, "a")[0] == command(*line, "b", "--language=fr", "--units=us", "--figures=pdf")[0] == 0
    assert (tmp_path / "a/summary.json").read_bytes() == (tmp_path / "b/summary.json").read_bytes()
    assert xr.load_dataset("a/steady.nc").identical(xr.load_dataset("b/steady.nc"))
    assert (tmp_path / "b/steady_gradient.pdf").read_bytes().startswith(b"%PDF")
    assert not list(tmp_path.glob("b/*.png"))
    assert command("report", "a", "--language", "fr")[1].startswith("Le rapport est ")
    assert "piézométrique" in (tmp_path / "a/report.html").read_text(encoding="utf-8").lower()


def test_export_translates_sentences_and_keeps_headings(command, english_in, tmp_path):
    def rows(folder, table):
        with (tmp_path / folder / f"fermeture.{table}.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    result = oleoduc.simulate(oleoduc.load_case("cas.toml"), "fermeture")
    result.to_netcdf("fermeture.nc")
    oleoduc.export_csv(result, "en")
    status, printed, _ = command("export", "fermeture.nc", "--out", "fr", "--language", "fr")
    assert (status, english_in(printed)) == (0, [])
    for table, column in (("checks", "message"), ("event", "event_text")):
        assert rows("fr", table)[0].keys() == rows("en", table)[0].keys()
        assert english_in(" ".join(row[column] for row in rows("fr", table))) == []
    assert [row["event_text"] for row in rows("en", "event")] == result["event_text"].values.tolist()
    assert {row["name"] for row in rows("en", "about")}.isdisjoint({"case", "messages"})


def test_an_import_gives_its_notes_in_french(english_in, tmp_path):
    notes = oleoduc.import_epanet("ville.inp", "sortie", language="fr")
    assert english_in(" ".join(notes)) == []
    assert (tmp_path / "sortie/case.toml").read_text(encoding="utf-8").startswith("# Importé de ville.inp")


def test_init_writes_the_french_template(command, tmp_path):
    command("init", "neuf", "--language", "fr")
    assert "Ma ligne" in (tmp_path / "neuf/case.toml").read_text(encoding="utf-8")


def test_a_run_in_us_units_keeps_a_name_that_looks_like_a_pressure(command, english_in):
    printed = command("run", "cas.toml", *OUT, "--quick", "--verbose", "--units", "us", "--language", "fr")[1]
    printed = " ".join(printed.split())
    assert english_in(printed) == []
    assert re.search(r"relief_tank PSV 45 bar : déborde de [\d,]+ bbl", printed)
    assert not re.search(r"PSV [\d,]+ psi", printed)
    assert " bar" not in printed.replace("PSV 45 bar", "")
