"""The setting that a message about a table offers gives the right rows at once."""

import json
import math
import re
import tomllib

import pytest

from oleoduc import CaseError
from support.tables import close_to, kml, reader

pytestmark = pytest.mark.usefixtures("every_error_in_french")


@pytest.fixture
def read(tmp_path, monkeypatch, assert_french):
    monkeypatch.chdir(tmp_path)
    return reader(tmp_path, assert_french)


FOOT = 0.3048
BARREL = 42 * 231 * 0.0254**3
DEGREE = 6_378_137 * math.pi / 180
LOG = "flow (m3/s),suction (bar),discharge (bar)"
LOCAL = {
    "type": "LineString",
    "coordinates": [[2e6, 1e7, 100], [2e6, 1e7, 200]],
    "crs": {"properties": {"name": "EPSG:2277"}},
}


@pytest.mark.parametrize(
    ("key", "content", "expected"),
    [
        ("profile", "0;150\n1.5;160", [(0, 150), (1500, 160)]),
        ("profile", "distance;height\n0;150\n1,250;160", [(0, 150), (1250, 160)]),
        ("profile", "distance,elevation\n0,150\n47250,160", [(0, 150), (47_250, 160)]),
        ("profile", "MP,elevation\n0,100\n1,200", [(0, 30.48), (1609.344, 60.96)]),
        ("profile", "Station,Z (m)\n0+00,1\n10+00,2", [(0, 1), (304.8, 2)]),
        ("profile", "km;Z;Cote\n0;150;9\n1;155;9\n1;160;9", [(0, 150), (1000, 160)]),
        ("profile", "X (m),Z (m)\n0,1\n500,2", [(0, 1), (500, 2)]),
        ("profile", "X,Y,Z\n500000,3500000,1\n515000,3520000,1", [(0, 1), (25_000, 1)]),
        ("profile", "X,Y,Z (ft)\n5000,7000,10\n8000,11000,10", [(0, 3.048), (5000 * FOOT, 3.048)]),
        ("profile", "X,Y,Z\n5.5,0,1\n5.75,0,1", [(0, 1), (DEGREE / 4, 1)]),
        ("profile", "lat,lon,alt\n0,5,1\n0,6,1", [(0, 1), (DEGREE, 1)]),
        ("profile", kml(("road", "1,1,5 1,1.1,5"), ("main", "5,0,1 6,0,1")), [(0, 1), (DEGREE, 1)]),
        ("profile", json.dumps(LOCAL), [(0, 30.48), (30.48, 60.96)]),
        ("profile", {name: [["km", "z"], [0, 1], [1, 2]] for name in "AB"}, [(0, 1), (1000, 2)]),
        ("sections", "From,To,WT\n0,12100,0.375", [(0.009525, 0, 12_100)]),
        ("profile", "Station,Elevation\n0 + 00,10\n10 + 00,20", [(0, 3.048), (304.8, 6.096)]),
        ("profile", "Station,Z (ft)\n0,10\n500,20", [(0, 3.048), (152.4, 6.096)]),
        ("sections", 'From (m),To (m),WT (in)\n0,"1,250",0.375', [(0.009525, 0, 1250)]),
        ("sections", "KP,KP,WT (mm)\n3,4,8", [(0.008, 3000, 4000)]),
        ("sections", "From (km),Thru,WT (mm)\n3,4,8", [(0.008, 3000, 4000)]),
        ("sections", "Start,Length,WT\n24,12,7.92", [(0.00792, 24, 36)]),
        ("sections", "From (m),Until (m),WT (mm)\n0,12,8", [(0.008, 0, 12)]),
        ("sections", "From (m),To (m),wal\n0,12,8", [(0.008, 0, 12)]),
        ("sections", "From (m),To (m),Grade,SMYS (MPa),MAOP (bar)\n0,12,X52,360,50", [(360e6, 50e5, 0, 12)]),
        ("curve", "flow (m3/s),head,efficiency (%)\n1,200,80", [(1, 200, 0.8)]),
        ("log", "flow (m3/s),suction (psi),discharge\n1,0,100", [(1, 0, 689_475.729)]),
    ],
    ids=lambda value: "",
)
def test_each_offered_setting_gives_the_right_rows(read, key, content, expected):
    with pytest.raises(CaseError) as error:
        read(content, key)
    offers = [re.search(rf"{key} = \{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}}", line) for line in str(error.value).splitlines()]
    (offered,) = {offer[0] for offer in offers}
    assert read(content, key, **tomllib.loads(offered)[key]) == close_to(expected)


@pytest.mark.parametrize(
    ("key", "content"),
    [
        ("profile", "km,Elevation (m),Pipe elevation (m)\n0,2,1\n1,2,1"),
        ("profile", kml(("a", "1,0,5 2,0,5"), ("b", "2,0,5 3,0,5"))),
        ("sections", "Coating,From (m),To (m),WT (mm)\n1,0,12,8"),
        ("log", f"Timestamp,{LOG},Timestamp\n2017-01-13,1,1,9,2017-01-13"),
        ("log", f"date,{LOG}\n" + "".join(f"0{day}/02/2017,1,1,9\n" for day in (1, 2, 3))),
        ("log", f"Timestamp,{LOG}\n" + "".join(f"0{day}/02/2017,1,1,9\n" for day in (1, 2, 3))),
    ],
    ids=lambda value: "",
)
def test_a_confirmation_ends_the_warning_and_changes_nothing(read, key, content):
    rows = read(content, key)
    offered = tomllib.loads(re.search(rf"{key} = \{{.*\}}", read.warnings[0])[0])[key]
    assert read(content, key, **offered) == rows
    assert read.warnings == []


@pytest.mark.parametrize("head", ["head (m)", "head"])
def test_an_ambiguous_unit_gets_a_whole_setting_for_each_reading(read, head):
    content = f"flow (MBPD),{head}\n0.25,200"
    with pytest.raises(CaseError, match="ambiguous") as error:
        read(content, "curve")
    offers = re.findall(r"curve = \{.*?\} \}", str(error.value).splitlines()[0])
    rows = [read(content, "curve", **tomllib.loads(offer)["curve"])[0] for offer in offers]
    assert rows == close_to([(barrels * BARREL / 86_400, 200) for barrels in (250, 250_000)])


def test_units_settles_a_heading_that_is_read_with_a_warning(read):
    rows = read("flow (Mgal/d),head (m)\n42,200", "curve", units={"flow": "thousand gal/d"})
    assert (rows, read.warnings) == (close_to([(1000 * BARREL / 86_400, 200)]), [])


@pytest.mark.parametrize(
    ("key", "content", "advice"),
    [
        ("profile", "KP,Water depth (m)\n0,10\n5,80", "measured downwards"),
        ("profile", "PK;Profondeur (m)\n0;10\n5;80", "measured downwards"),
        ("profile", "Station (100 ft),Z (ft)\n10,1\n12,2", "multiply its values"),
        ("profile", "Distance (x1000 ft),Z (ft)\n0,1\n12,2", "multiply its values"),
        ("profile", "500000 3500000 10\n503000 3504000 10", "x, y and elevation"),
        ("log", f"{LOG},speed (%)\n1,5,60,95", "convert its numbers"),
        ("log", "flow (m3/s),suction (m),discharge (m)\n1,50,600", "convert its numbers"),
        ("log", "flow,suction (bar),discharge (bar)\n250 MBPD,5,60", '"250 thousand bbl/d" or "250 million bbl/d"'),
    ],
    ids=lambda value: "",
)
def test_no_setting_is_offered_where_it_would_give_wrong_rows(read, key, content, advice):
    with pytest.raises(CaseError, match=advice) as error:
        read(content, key)
    assert f"{key} = " not in str(error.value)
