"""Tables as engineers bring them give the rows of the clean file, or a message and the key that settles it."""

import datetime
import re
import tomllib
import zipfile

import pytest

import oleoduc
from oleoduc import CaseError
from oleoduc.case.files import text_files
from oleoduc.case.load import Selection, read_document
from support.tables import Tables, close_to, ods, reader, workbook

pytestmark = pytest.mark.usefixtures("every_error_in_french")


PROFILE = [(0, 150), (47_250, 1200.5), (189_810, -3.5)]


@pytest.fixture
def read(tmp_path, monkeypatch, assert_french):
    monkeypatch.chdir(tmp_path)
    return reader(tmp_path, assert_french)


@pytest.mark.parametrize(
    "content",
    [
        "chainage [km],elevation [m]\n0,150\n47.25,1200.5\n189.81,-3.5",
        "CHAINAGE (KM)\tELEVATION (M)\r0\t150\r47.25\t1200.5\r189.81\t-3.5\r",
        "Profil;;\nLe 3/2/2017;;\n;;\nPK;Cote (m NGF);Lieu\n0;150;a\n\n47,25;1 200,5;\n189,81;\u22123,5;\n;;",
        "sep=;\nPK;Altitude\nkm;m\n0;150\n47,25;1\xa0200,5\n189,81;-3,5",
        "Z,Distance\n[m],(m)\n150,0\n1200.5,47250\n-3.5,189810",
        "N°;PK;Distance (m);Z (m)\n1;0+000;0;150\n2;47+250;47250;1200,5\n3;PK 189+810;142560;-3,5",
        "Point kilométrique;Altitude en m\n0,000;150\n47,250;1200,5\n189,810;-3,5",
        "chainage_m,elevation_m\n0,150\n47250,1200.5\n189810,-3.5",
        'chainage [m],elevation [m]\n"0","150"\n"47,250","1,200.5"\n"189,810","-3.5"',
        "chainage [m];elevation [m]\n0;150\n47.250;1.200,5\n189.810;-3,5",
        "chainage,elevation\n0 km,150 m\n47250 m,1200.5m\n189.81 km,-3.5 m",
        "km,z [m]\n0,150\n0,150.0\n47.25,1200.5\n47.250,1200.5\nkm,z [m]\n189.81,-3.5",
        "km,z [m]\n189.81,-3.5\n47.25,1200.5\n47.25,1200.5\n0,150",
        'km,z [m],note\n0,150,"two\nlines, and 24"" pipe"\n47.25,1200.5,24" pipe\n189.81,-3.5,Total',
        "km,z [m],\n0,150,\n47.25,1200.5,\n189.81,-3.5,\n,,\n",
        "PK;Élévation (m)\n0;150\n47,25;1200,5\n189,81;-3,5".encode("cp1252"),
        "PK;Élévation (m)\n0;150\n47,25;1200,5\n189,81;-3,5".encode("cp850"),
        "PK\tÉlévation (m)\n0\t150\n47,25\t1200,5\n189,81\t-3,5".encode("utf-16"),
        "PK\tÉlévation (m)\n0\t150\n47,25\t1200,5\n189,81\t-3,5".encode("utf-16-be"),
        "km;z [m];Место\n0;150;Сургут\n47,25;1200,5;\n189,81;-3,5;".encode("cp1251"),
        {
            "Notes": [["Relevé"]],
            "Profil": [["Titre"], [], [None, "PK", "Z (m)"], *([None, x / 1e3, z] for x, z in PROFILE)],
        },
        {"Profil": [["PK", "Z"], [None, "m"], ["0+000", "150"], ["47+250", "1 200,5"], ["189+810", -3.5]]},
    ],
    ids=lambda content: "",
)
def test_every_form_gives_the_clean_profile(read, content):
    assert read(content) == close_to(PROFILE)
    assert read.warnings == []


def test_mileposts_and_stations(read):
    assert read("Milepost,Elev. (ft)\n0,100\n2.5,200") == close_to([(0, 30.48), (4023.36, 60.96)])
    assert read("Station (ft),Elevation (ft)\n0+00,100\n10+00,200") == close_to([(0, 30.48), (304.8, 60.96)])


def test_a_french_pump_curve_and_sections(read):
    curve = "Débit (m³/h);HMT (m);Rendement (%);Puissance (kW);NPSH requis (m)\n3 600;220;80,5;1 150;9\n0;300;0;600;-"
    assert read(curve, "curve") == close_to([(0, 300, 6e5, 0), (1, 220, 1.15e6, 0.805, 9)])
    sections = 'PK début;PK fin;Épaisseur (");Nuance\n80;60,5;3/8;X60'
    assert read(sections, "sections") == [(pytest.approx(0.009525), "X60", 60_500, 80_000)]


@pytest.mark.parametrize(
    ("content", "cause", "expected"),
    [
        ("km;height\n0;150\n1.5;160", 'column "height" has no unit', [(0, 150), (1500, 160)]),
        ("km;z [m]\n0;150\n1,250;160", '"1,250" may hold a decimal comma or a thousands', [(0, 150), (1250, 160)]),
        ("km;z [m]\n0;150\n1.250;160", '"1.250" may hold a decimal point or a thousands', [(0, 150), (1250, 160)]),
        ("PK;Z (m)\n0;150\n47250;160", "can hardly be km", [(0, 150), (47_250, 160)]),
        ("km;z (NGF)\n0;150\n1;160", 'has the unit "NGF", which does not fit', [(0, 150), (1000, 160)]),
        ("km;Z (m);Cote (m)\n0;150;9\n1;160;9", "may each be the elevation", [(0, 150), (1000, 160)]),
        ("km;Z (m);Z (m)\n0;150;9\n1;160;9", "may each be the elevation", [(0, 150), (1000, 160)]),
        ("km;Cote projet (mètres)\n0;150\n1;160", "say which is elevation", [(0, 150), (1000, 160)]),
        ("km;elevaton (m)\n0;150\n1;160", "say which is elevation", [(0, 150), (1000, 160)]),
        ("km;z (m)\n0;150\n1;155\n1;160", "km 1 is repeated, at 155 m and at 160 m", [(0, 150), (1000, 160)]),
        (
            {name: [["km", "z (m)"], [0, 150], [1, z]] for name, z in (("A", 7), ("B", 8))},
            "sheets",
            [(0, 150), (1e3, 7)],
        ),
    ],
    ids=lambda value: "",
)
def test_a_doubt_is_refused_and_the_key_in_the_message_settles_it(read, content, cause, expected):
    with pytest.raises(CaseError, match=re.escape(cause)) as error:
        read(content)
    offered = tomllib.loads(re.search(r"profile = \{.*\}", str(error.value))[0])["profile"]
    assert read(content, **offered) == close_to(expected)


def test_the_other_keys(read):
    assert read("km;z [m]\n0;150\n1;1,250", decimal=".") == [(0, 150), (1000, 1250)]
    bare = {"columns": {"chainage": 2, "elevation": 1}, "units": {"chainage": "km", "elevation": "m"}}
    assert read("Survey\n150,0\n160,1", **bare) == read("a,b\n150,0\n160,1", **bare) == [(0, 150), (1000, 160)]
    russian = {"encoding": "cp1251", "columns": {"elevation": "Высота"}, "units": {"Высота": "m"}}
    assert read("km;Высота\n0;150\n1;160".encode("cp1251"), **russian) == [(0, 150), (1000, 160)]


@pytest.mark.parametrize(
    ("content", "settings", "expected"),
    [
        ("km;z [m]\n0;150,5\n1;160.5", {}, 'line 2: "150,5" has a decimal comma, and "160.5" in line 3 a point'),
        ("km;z [m]\n0;150.5\n1;1,250", {}, 'line 3: "1,250" may hold'),
        ("km;z [m]\n0;150\n1;160.5", {"decimal": ","}, 'line 3: elevation is "160.5", which is not a number with ","'),
        ("km,z [m],note\n0,150,\n1,160,5,", {}, "line 3: has more cells than the header"),
        ("km,z [m],note\n0,150\n1,160,5", {}, "line 3: has more cells than other rows"),
        ("km;z [m]\n0;150\n1;1;160", {}, "line 3: has more cells than the header"),
        ('km;z [m];note\n0;150;"\n1;900;"\n2;160;', {}, "line 2: a quote opens here"),
        ('km,z [m],note\n0,150,a\n1,900,"b\n2,160,c', {}, "line 3: a quote opens here"),
        ("km;z [m]\n0;150\n1;(3)\n2;3-\n3;NaN", {}, r"(?s)line 3.*line 4.*line 5"),
        ("PK;z [m]\n0+000;150\n12+34;160", {}, "line 3.*station in feet"),
        ("km;z [ft]\n0;150\n1;160", {"units": {"elevation": "m"}}, 'both "m" and "ft"'),
        ("km;z [ft]\nkm;m\n0;150\n1;160", {}, 'both "ft" and "m"'),
        ("km;z [m]\n0;150\n1;160", {"units": {"elevaton": "m"}}, 'did you mean "elevation"'),
        ("km;z [m]\n0;150\n1;160", {"decimals": ","}, r'profile\.decimals: unknown key; did you mean "decimal"'),
        ("km;z [m]\n0;150\n1;160", {"sheet": "A"}, "has no sheets"),
        ("km;z [m]\n", {}, "a header and no rows"),
        ("", {}, "is empty"),
        ("0;150\n1;160", {}, "give each column's position"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\0\0\1\0\x08\x06\0\0", {}, "is not a text file"),
        (b"PK\x03\x04 and no more", {}, "cannot be read as an Excel workbook"),
        ({"Profil": [["km", "z (m)"], [0, 1]]}, {"sheet": "Profile"}, 'no sheet "Profile"; did you mean "Profil"'),
        (
            {"A": [["km", "z (m)"], [0, 1], [datetime.date(2024, 5, 1), 2]]},
            {},
            'sheet "A", row 3: chainage is the date',
        ),
    ],
    ids=lambda value: "",
)
def test_what_could_be_misread_is_refused(read, content, settings, expected):
    with pytest.raises(CaseError, match=expected):
        read(content, **settings)


@pytest.mark.parametrize("footer", ["Total;1347;", "237,06;1347;Total", "Source: survey of 2017"])
def test_a_total_or_a_footnote_is_not_a_point(read, footer):
    assert read(f"km;z [m];note\n0;150;\n47,25;1200,5;\n189,81;-3,5;\n{footer}") == close_to(PROFILE)
    assert "line 5: is taken for a total or a footnote" in read.warnings[0]


def test_no_column_that_might_matter_is_dropped_in_silence(read):
    for heading in ("wal [mm]", "epaiseur (mm)", "Diameter (in)"):
        with pytest.raises(CaseError, match=r"unknown column.*did you mean"):
            read(f"from [km],to [km],{heading}\n0,1,8", "sections")
    text = "from [km],to [km],wall [mm],steel,comment\n0,1,8,X60,new"
    assert read(text, "sections") == [(0.008, 0, 1000)]
    assert 'not read: "steel"' in read.warnings[0]
    read(text, "sections", ignore=["steel"])
    assert read.warnings == []
    read("km,elevation [m],elevation 2 [m]\n0,1,2\n1,1,2")
    assert 'not read: "elevation 2 [m]"' in read.warnings[0]


def test_what_a_workbook_hides(read):
    for cell, expected in (("#REF!", "#REF!"), ("=1+7", "never calculated")):
        with pytest.raises(CaseError, match=f"row 2: wall is .*{expected}"):
            read({"A": [["from [km]", "to [km]", "wall [mm]"], [0, 1, cell]]}, "sections")
    book = workbook({"A": [["from [km]", "to [km]", "wall [mm]"], [0, 1, 8], [1, 2]]})
    book["A"].merge_cells("C2:C3")
    assert read(book, "sections") == [(0.008, 0, 1000), (0.008, 1000, 2000)]
    shown_as_percent = {"A": [["flow [m3/s]", "head [m]", "efficiency [%]"], [1, 200, 0.8]]}
    with pytest.raises(CaseError, match="shown as percentages"):
        read(shown_as_percent, "curve")
    assert read(shown_as_percent, "curve", units={"efficiency": "-"}) == [(1, 200, 0.8)]


@pytest.mark.parametrize(
    "dates",
    [
        ("2017-02-01", "2017-02-13"),
        ("01/02/2017", "13/02/2017"),
        ("2/1/17", "2/13/17"),
        ("1.2.2017", "13.2.2017"),
        ("2017/02/01", "2017/02/13 00:00"),
        ("1 févr. 2017", "Feb 13, 2017"),
        (datetime.date(2017, 2, 1), datetime.datetime(2017, 2, 13)),
    ],
    ids=str,
)
def test_dates(read, dates):
    rows = [["Date", "Débit (m3/s)"], *([date, 1] for date in dates)]
    content = "\n".join(f"{a};{b}" for a, b in rows) if isinstance(dates[0], str) else {"A": rows}
    assert read(content, "days") == [(datetime.date(2017, 2, 1), 1), (datetime.date(2017, 2, 13), 1)]


def test_dates_that_could_be_either_way_round(read):
    text = "date,flow [m3/s]\n01/02/2017,1\n02/02/2017,1\n"
    with pytest.raises(CaseError, match=r"day or its month first.*date_order"):
        read(text, "days")
    assert read(text, "days", date_order="month-first")[0][0] == datetime.date(2017, 1, 2)
    assert read(text + "03/02/2017,1", "days")[0][0] == datetime.date(2017, 2, 1)
    assert "read day-first, as the days then follow each other" in read.warnings[0]
    with pytest.raises(CaseError, match="not a day-first date"):
        read(text + "13/02/2017,1\n02/14/2017,1", "days")


def test_the_limits_are_met_before_the_table_is_read(read, tmp_path):
    with pytest.raises(CaseError, match="has 600,001 rows, and the limit is 500,000"):
        read("km,z [m]\n" + "x\n" * 600_000)
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(4_000_000_000)
    with pytest.raises(CaseError, match="holds 4,000 MB, and the limit is 50 MB"):
        read_document({"profile": "big.csv"}, Tables)
    with pytest.raises(CaseError, match="holds 4,000 MB"):
        oleoduc.load_case("big.csv")

    book = workbook({"A": [["km", "z (m)"], [0, 1], [1, 1]]})
    book["A"]["XFD400000"] = "stray"  # 6.5 billion cells, were they laid out
    with pytest.raises(CaseError, match=f"400,000 rows of 16,384, and the limit is {text_files.MOST_CELLS:,}"):
        read(book)


def test_a_workbook_that_unpacks_past_the_limit(read, tmp_path):
    read({"A": [["km", "z (m)"], [0, 1], [1, 1]]})
    with zipfile.ZipFile(tmp_path / "t.xlsx", "a") as archive:
        archive.writestr("xl/media/film.bin", "")
        archive.getinfo("xl/media/film.bin").file_size = 2_000_000_000
    with pytest.raises(CaseError, match="unpacks to 2,000 MB"):
        read_document({"profile": "t.xlsx"}, Tables)


def test_a_descending_survey_gives_the_same_line_and_says_which_way_it_runs(hill_file):
    clean = oleoduc.solve_steady(oleoduc.load_case(hill_file))
    hill_file.with_name("profile.csv").write_text("km;height\n120;130\n47;200.5\n0;150\n")
    unit = {"lines.main.profile.units.elevation": "m"}
    turned = oleoduc.solve_steady(oleoduc.load_case(hill_file, unit))
    assert turned.equals(clean)
    assert '"depot" is taken to be at its last row, km 0 (150 m)' in turned.attrs["warnings"]
    assert Selection(oleoduc.load_case(hill_file, unit | {"nodes.depot.elevation": "150 m"})).warnings == []


STATIONS = [(-50 * 0.3048, 30.48), (12_345 * 0.3048, 60.96), (196_850.4 * 0.3048, 30.48)]


@pytest.mark.parametrize("heading", ["Station (ft)", "Sta. (ft)", "Station", "STA", "Stationing [feet]"])
@pytest.mark.parametrize("form", ["{}", "STA {}", "Sta. {}", "Station {}", "{} ft"])
def test_us_stationing(read, heading, form):
    rows = (f"{form.format(post)},{z}" for post, z in (("-0+50", 100), ("123+45", 200), ("1968+50.40", 100)))
    assert read("\n".join([f"{heading},Elev. (ft)", *rows])) == close_to(STATIONS)


def test_mileposts_at_both_ends_of_a_section(read):
    for text in (
        "Begin MP,End MP,WT (in)\n1,2.5,0.5",
        "From,To,WT (in)\nMP 1,MP 2.5,0.5",
        "Begin,End,WT\nMP,MP,(in)\n1,2.5,.5",
    ):
        assert read(text, "sections") == close_to([(0.0127, 1609.344, 4023.36)])


def formatted(heading, code, value):
    book = workbook({"A": [[heading, "Z (m)"], [0, 1], [value, 2]]})
    book["A"]["A2"].number_format = book["A"]["A3"].number_format = code
    return book


@pytest.mark.parametrize(
    ("heading", "code", "value", "metres"),
    [
        ("PK", "0+000", 4800, 4800),
        ("KP (km)", '"PK "0"+"000.00', 4800, 4800),
        ("Station (ft)", r"0\+00.00", 4800, 1463.04),
        ("Station (m)", "0+00", 4800, 4800),
        ("PK", "0.000,", 4800, 4800),
        ("PK", r"0\.000", 4800, 4800),
        ("PK", '0" m"', 4800, 4800),
        ("Distance", '0.0,"km"', 4800, 4800),
        ("PK", "#,##0.000;[Red]-#,##0.000", 4.8, 4800),
        ("PK", "0.00E+00", 4.8, 4800),
    ],
)
def test_a_cell_means_what_its_format_shows(read, heading, code, value, metres):
    assert read(formatted(heading, code, value)) == close_to([(0, 1), (metres, 2)])


def test_a_percentage_format(read):
    book = workbook({"A": [["flow [m3/s]", "head [m]", "efficiency [%]"], [1, 200, 0.8]]})
    book["A"]["C2"].number_format = "0%"
    assert read(book, "curve") == close_to([(1, 200, 0.8)])


def test_ods(read):
    head, first = ["PK", "Altitude (m)"], [(0, "0"), (120, "120")]
    for cell in ((4.8, "4,80"), (4800, "4+800"), (4800, "4 800 m")):
        assert read(ods(head, first, [cell, (110, "110")])) == close_to([(0, 120), (4800, 110)])
    wide = '<table:table-cell table:number-columns-repeated="900000000" office:value-type="float" office:value="1"/>'
    with pytest.raises(CaseError, match="cells, in 2 rows"):
        read(ods(head, [wide]))


@pytest.mark.parametrize(
    "content",
    [
        "KP   Elevation(m)\n0.0   150\n47.25  1200.5\n189.81   -3.5",
        "Survey of 2017\nKP Elevation (m) Note\n-- ---\n0 150 Tank farm\n47,25 1200,5\n189,81 -3,5 End",
        "  Point kilométrique    Altitude en m\n PK 0+000 150\n PK 47+250 1200.5\n PK 189+810 -3.5",
        "KP Z\n(km) (m)\n0 150\n47.25 1200.5\n189.81 -3.5",
        "KP|Z (m)\n0|150\n47.25|1200.5\n189.81|-3.5",
        "PK;Altitude (m);\n;TN;Tube\n0;152;150\n47,25;1202;1200,5\n189,81;-1;-3,5",
        "KP,Ground,Pipe\n,Elevation,Elevation\nkm,m,m\n0,152,150\n47.25,1202,1200.5\n189.81,-1,-3.5",
        "Cumulative,Pipe\ndistance (km),level (m)\n0,150\n47.25,1200.5\n189.81,-3.5",
    ],
    ids=lambda content: "",
)
def test_spaces_and_headings_of_two_rows(read, content):
    assert read(content) == close_to(PROFILE)
    assert read.warnings == []


def test_merged_headings(read):
    rows = [["Débit", "Pression (bar)", None, "Date"], ["m3/s", "Aspiration", "Refoulement"], [1, 11, 61]]
    book = workbook({"A": rows})
    book["A"].merge_cells("B1:C1")
    book["A"].merge_cells("D1:D2")
    assert read(book, "log") == [(1, 11e5, 61e5)]
    text = "Chainage (km),,WT (mm)\nFrom,To,\n1,2,8"
    assert read(text, "sections") == [(0.008, 1000, 2000)]


def test_spaces_never_shift_a_column(read):
    for row in ("2 47.25 1 200.5", "2 1200.5"):
        with pytest.raises(CaseError, match="line 3: has not one cell for each heading"):
            read(f"No KP Z(m)\n1 0 150\n{row}")


def test_a_guessed_code_page_is_told(hill_file):
    text = re.sub(r"(?m)^title.*", "", hill_file.read_text())
    for first, told in (('title = "Dépôt"', True), ("# Dépôt", False)):
        hill_file.write_text(f"{first}\n{text}", encoding="cp1252")
        warnings = Selection(oleoduc.load_case(hill_file)).warnings
        assert any('guessed to be cp1252, which gives "Dépôt"' in warning for warning in warnings) == told
