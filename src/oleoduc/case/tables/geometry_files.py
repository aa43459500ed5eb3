"""The lines that a KML, KMZ, GPX or GeoJSON file holds."""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from oleoduc.case.files.text_files import MOST_BYTES, decode
from oleoduc.case.tables.column_names import folded, names_of
from oleoduc.case.tables.source import TableFile
from oleoduc.case.tables.workbooks import ZIP, readable
from oleoduc.errors import CaseError
from oleoduc.messages import at, say

Point = tuple[float, float, float]  # longitude, latitude, and the height or NaN


@dataclass(frozen=True)
class Track:
    name: str
    points: list[Point]
    mode: str = ""  # KML's altitudeMode
    continues: bool = False  # the one before, as a GPS goes on after a pause
    of_markers: bool = False  # separate points, in the order of the file


def tracks_in(data: bytes, table: TableFile) -> list[Track] | None:
    """None if it is not such a file."""
    damaged = say("cannot be read as KML, KMZ, GPX or GeoJSON; export the route again")
    if data.startswith(ZIP):
        if not re.search(rb"(?i)\.kml", data[:1000] + data[-100_000:]):
            return None
        with readable(table, damaged):
            data = _unzipped(data, table)
    start = data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not start.startswith((b"<", b"{")) or not re.search(rb'(?i)<\?xml|[<:](kml|gpx)|\{\s*"', start):
        return None
    text = decode(data, table.path, table.source.encoding).strip()
    with readable(table, damaged):
        if text.startswith("{"):
            tracks = _from_geojson(json.loads(text), table)
        else:
            root = _tree(text)
            tracks = list(_from_gpx(root) if root.tag == "gpx" else _from_kml(root))
    if lines := [track for track in tracks if len(track.points) > 1]:
        return lines
    markers = [point for track in tracks for point in track.points]
    if len(markers) < 2:
        raise CaseError(at(table.path, say("holds no line; export the route as a path or a track")))
    return [Track("", markers, max(track.mode for track in tracks), of_markers=True)]


def _unzipped(data: bytes, table: TableFile) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [member for member in archive.infolist() if member.filename.lower().endswith(".kml")]
    members = [member for member in members if not member.filename.startswith("__MACOSX/")]
    if len(members) > 1 or members[0].file_size > MOST_BYTES:
        cause = say("holds several KML files, or one too large; save the route alone as a KML file")
        raise CaseError(at(table.path, cause))
    return archive.read(members[0])


def _tree(text: str) -> Element:
    """Without namespaces: their versions vary, and many programs use a prefix that they never declare."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: builder.start(name.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda name: builder.end(name.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.Parse(text, True)
    return builder.close()


def _point(numbers: list[Any], most: int = 3) -> Point:
    if not isinstance(numbers, list) or not 2 <= len(numbers) <= most:  # as with decimal commas in KML
        raise ValueError(numbers)
    height = numbers[2] if len(numbers) > 2 else None
    return float(numbers[0]), float(numbers[1]), math.nan if height in (None, "") else float(height)


def _from_kml(root: Element) -> Iterator[Track]:
    for placemark in root.iter("Placemark"):  # not a message
        name = placemark.findtext("name", "").strip()
        for shape in placemark.iter():
            if shape.tag in ("LineString", "Point"):  # not a message
                tuples = ",".join(map(str.strip, shape.findtext("coordinates", "").split(","))).split()
                points = [_point(text.split(",")) for text in tuples]
            elif shape.tag == "Track":  # not a message
                points = [_point((coord.text or "").split()) for coord in shape.iter("coord")]
            else:
                continue
            mode = shape.findtext("altitudeMode") or placemark.findtext("MultiTrack/altitudeMode", "")
            yield Track(name, points, mode.strip())


def _from_gpx(root: Element) -> Iterator[Track]:
    def points(parent: Element, tag: str) -> list[Point]:
        return [_point([each.get("lon"), each.get("lat"), each.findtext("ele")]) for each in parent.findall(tag)]

    for track in root.findall("trk"):
        name = track.findtext("name", "").strip()
        segments: list[list[Point]] = []
        for segment in (points(each, "trkpt") for each in track.findall("trkseg")):
            if segments and min(len(segment), len(segments[-1])) < 2:  # a lone point is no line, and would be lost
                segments[-1] += segment
            else:
                segments.append(segment)
        yield from (Track(name, segment, continues=number > 0) for number, segment in enumerate(segments))
    for route in root.findall("rte"):
        yield Track(route.findtext("name", "").strip(), points(route, "rtept"))
    yield from (Track("", [point]) for point in points(root, "wpt"))


def _from_geojson(document: dict[str, Any], table: TableFile) -> list[Track]:
    tracks = list(_geometries(document, {}))
    if not (system := document.get("crs")):  # which GIS programs still write, though RFC 7946 dropped it
        return tracks
    from pyproj import CRS, Transformer

    source = CRS(system["properties"].get("name") or system["properties"]["code"])
    if source.is_projected and source.axis_info[0].unit_conversion_factor != 1 and not table.source.units:
        cause = say(
            "its coordinates are in feet, and its heights may be; state their unit, as in {setting}",
            setting=table.remedy(units={"elevation": "ft"}),
        )
        raise CaseError(at(table.path, cause))
    convert = Transformer.from_crs(source, "EPSG:4326", always_xy=True).transform
    return [Track(track.name, [(*convert(x, y), z) for x, y, z in track.points]) for track in tracks]


def _geometries(item: dict[str, Any] | None, properties: dict[str, Any]) -> Iterator[Track]:
    if item is None:
        return
    properties = {folded(key): value for key, value in (item.get("properties") or {}).items()} or properties
    for inner in (*item.get("features", ()), *item.get("geometries", ()), item.get("geometry")):
        yield from _geometries(inner, properties)
    name, kind = str(properties.get("name") or properties.get("nom") or ""), str(item.get("type")).lower()
    if kind in ("linestring", "multilinestring"):
        for line in [item["coordinates"]] if kind == "linestring" else item["coordinates"]:
            yield Track(name, [_point(position, 4) for position in line])
    elif kind in ("point", "multipoint"):
        height = [value for key, value in properties.items() if key in names_of("elevation")][:1]
        for position in [item["coordinates"]] if kind == "point" else item["coordinates"]:
            yield Track(name, [_point([*position, *height][:3])])
