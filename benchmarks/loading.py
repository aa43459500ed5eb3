"""How the time to load a case grows with the rows of its files, from a long line's usual size to ten times that."""

import datetime
import math
import tempfile
from pathlib import Path

import clone  # noqa: F401
import oleoduc
from timing import medians, report
from validation.problems import pumped_line

USUAL = 10_000  # rows: the joints of 120 km, or a year of hourly readings
JOINT = 12  # m


def height(row):
    return f"{100 + 40 * math.sin(row / 500):.2f}"


def survey(count):
    return "PK;Z (m)\n" + "".join(
        f"{row * JOINT // 1000}+{row * JOINT % 1000:03};{height(row)}\n" for row in range(count)
    )


def route(count):
    points = " ".join(f"{5 + row * 1e-4:.4f},31,{height(row)}" for row in range(count))
    return f"<kml><Placemark><LineString><coordinates>{points}</coordinates></LineString></Placemark></kml>"


def tally(count):
    rows = (f"{row * JOINT},{JOINT + 0.01},{8 + row % 3},API 5L X52\n" for row in range(count))
    return "Log distance (m),Joint length (m),WT (mm),Grade\n" + "".join(rows)


def log(count):
    start, hour = datetime.datetime(2017, 1, 1), datetime.timedelta(hours=1)
    rows = (
        f"{start + row * hour:%d/%m/%Y %H:%M},{1000 + row % 701},5.{row % 97},60,{'Good' if row % 50 else 'Bad'}\n"
        for row in range(count)
    )
    return "date,flow (m3/h),suction (bar),discharge (bar),quality\n" + "".join(rows)


def loading(key, text, count, folder):
    (file := Path(folder, f"{count}.txt")).write_text(text(count))
    tables = pumped_line()
    (station,) = tables["stations"]
    overrides = {"lines.main.length": f"{count * JOINT} m", key.format(station=station): str(file)}
    return lambda: oleoduc.load_case(tables, overrides)


FILES = {
    "a survey": ("lines.main.profile", survey),
    "a KML route": ("lines.main.profile", route),
    "a pipe tally": ("lines.main.sections", tally),
    "a historian's log": ("stations.{station}.log", log),
}

if __name__ == "__main__":
    print("| Measure | Medians | Ratio | Target |\n|---|---|--:|---|")
    for name, (key, text) in FILES.items():
        with tempfile.TemporaryDirectory() as folder:
            calls = [loading(key, text, count, folder) for count in (10 * USUAL, USUAL)]
            calls[1]()  # for the imports
            large, small, ratio = medians(*calls, repeats=3)
        report(f"Time to load 100,000 rows over 10,000, {name}", f"{large:.2f} against {small:.2f} s", ratio, 15, False)
