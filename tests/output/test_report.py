import html
import json
import re
import shutil
import subprocess

import pytest

import oleoduc
from oleoduc.case.files.toml_text import dumps
from validation.problems import at, closure, plain_line, pumped_line

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = "</script><script>document.title='run'</script><img src=x onerror=document.title='run'>{{7*7}}"
# Moves the slider to 10 s, then plays, and leaves what it sees in the page.
DRIVER = """<script>
const player = document.querySelector(".wave"), slider = player.querySelector("input");
const wave = [...player.querySelectorAll(".now")].find((path) => path.getAttribute("d").length > 100);
const look = () => [player.querySelector("output").textContent, wave.getAttribute("d")];
const seen = {start: look(), title: document.title};
slider.value = JSON.parse(player.querySelector("script").textContent).times.findIndex((time) => time >= 10);
slider.dispatchEvent(new Event("input"));
seen.moved = look();
const from = slider.valueAsNumber;
player.querySelector("button").click();
setTimeout(() => {
  seen.played = slider.valueAsNumber - from;
  seen.images = [...document.images].map((image) => image.naturalWidth);
  seen.fetched = performance.getEntriesByType("resource").length;
  document.body.textContent = JSON.stringify(seen);
}, 1000);
</script>"""


@pytest.fixture
def out(command, tmp_path):
    tables = plain_line(maop="32 bar") | {"title": MARKUP, "probes": {MARKUP: at("5 km", line=MARKUP)}}
    tables["lines"] = {MARKUP: tables["lines"]["main"]}
    tables["valves"]["end"]["line"] = MARKUP
    tables["report"] = {"project": "Loop 45 bar", "client": MARKUP, "author": "Hydraulics group", "revision": "B"}
    tables["scenarios"] = {"slam": {"duration": "40 s", "time_step": "0.1 s", "events": [closure(1)]}}
    (tmp_path / "case.toml").write_text(dumps(tables))
    assert command("run", tmp_path / "case.toml", "--out", tmp_path / "out")[0] == 0
    return tmp_path / "out"


def test_the_page_is_in_order_and_is_made_again_from_the_netcdf_alone(command, out):
    page = (out / "report.html").read_text(encoding="utf-8")
    sections = "title-block verdict violations envelopes reliefs events traces findings inputs grid"
    assert re.findall(r'<section id="([\w-]+)"', page) == sections.split()
    for text in (
        "Verdict: FAIL",
        "3.30 bar over",
        "850 kg/m3",
        "goes to 0.0 at once",
        f"oleoduc {oleoduc.__version__}",
    ):
        assert text in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    for path in out.iterdir():
        if path.suffix != ".nc" and path.is_file():
            path.unlink()
    assert command("report", out)[0] == 0
    assert (out / "report.html").read_text(encoding="utf-8") == page

    (out / "slam.nc").write_text("damaged")
    status, _, error = command("report", out)
    assert (status, "slam.nc: cannot be read" in error) == (2, True)
    assert (out / "report.html").read_text(encoding="utf-8") == page


def test_the_title_block_holds_the_cases_words_and_leaves_room_to_sign(out):
    block = (
        (out / "report.html").read_text(encoding="utf-8").split('<section id="title-block">')[1].split("</section>")[0]
    )
    rows = [re.findall(r"<t[hd]>(.*?)</t[hd]>", row) for row in block.split("<tr>")[1:]]
    assert [[html.unescape(cell) for cell in row] for row in rows] == [
        ["Project", "Loop 45 bar", "Revision", "B"],
        ["Client", MARKUP, "Date", ""],
        ["", "Name", "Date", "Signature"],
        ["Prepared by", "Hydraulics group", "", ""],
        ["Checked by", "", "", ""],
    ]


def test_an_english_run_is_reported_in_french_and_us_units(out):
    page = html.unescape(oleoduc.write_report(out, language="fr", units="us").read_text(encoding="utf-8"))
    assert "Verdict : NON CONFORME" in page
    assert "47,86 psi au-dessus" in page  # 38.5 bar less 1.1 times 32
    assert "Loop 45 bar" in page
    words = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    assert re.findall(r"\b(?:the|is|of|and|with|goes)\b", words) == []


def test_a_screenings_report_is_made_again_with_its_failed_runs(tmp_path):
    tables = pumped_line(friction_factor=0.02) | {"regimes": {"stuck": {"nodes": {"outlet": {"pressure": "90 bar"}}}}}
    tables["regimes"]["stuck"]["stations"] = {"SP": {"check_valve": False}}
    oleoduc.screen(oleoduc.load_case(tables), out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r"2 of \d runs gave no result; \d of \d runs are inconclusive", page)
    assert oleoduc.write_report(tmp_path).read_text(encoding="utf-8") == page


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_in_a_browser_the_slider_plays_the_wave_and_names_stay_text(out, tmp_path):
    driven = tmp_path / "driven.html"
    driven.write_text((out / "report.html").read_text(encoding="utf-8") + DRIVER, encoding="utf-8")
    offline = "--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"
    options = "--headless", "--no-sandbox", f"--user-data-dir={tmp_path / 'profile'}", "--virtual-time-budget=3000"
    dom = subprocess.run(
        [BROWSER, *options, *offline, "--dump-dom", driven.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["title"] == MARKUP
    assert seen["start"][0] == "0 s, up to 30.0 bar"
    assert seen["moved"][0].endswith("up to 38.5 bar")  # Joukowsky
    assert seen["moved"][1] != seen["start"][1]
    assert seen["played"] > 5
    assert seen["fetched"] == 0
    assert len(seen["images"]) >= 2
    assert all(seen["images"])
