"""The one route among the lines of a file of geometry, as a profile."""

import numpy as np

from oleoduc.case.files.text_files import MOST_ROWS, too_many
from oleoduc.case.quantities.unit_names import scale
from oleoduc.case.quantities.units import shown
from oleoduc.case.schema.fields import suggestion
from oleoduc.case.tables import routes
from oleoduc.case.tables.geometry_files import Point, Track
from oleoduc.case.tables.source import TableFile
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, say, some

_TOUCHING = 5.0  # m, between the ends of two lines
_EARTH = 6371e3  # m, its radius
_MOST_NAMED = 8


def profile_from_tracks(tracks: list[Track], table: TableFile) -> None:
    table.by_points = True
    everything = np.array([point for track in tracks for point in track.points])
    if len(everything) > MOST_ROWS:
        raise too_many(table.place(), say("has {count:,} rows", count=len(everything)), MOST_ROWS)
    table.line_numbers = list(range(1, len(everything) + 1))
    routes.require_on_globe(table, everything[:, 1], everything[:, 0])

    chosen = _named(tracks, table) if table.source.tracks else _in_order(tracks)
    longitude, latitude, height = np.array(_end_to_end(chosen, tracks, table)).T
    table.line_numbers = list(range(1, len(height) + 1))
    runs, bearings = routes.geodesics(latitude, longitude)
    if not np.nan_to_num(height).any():
        raise CaseError(at(table.path, routes.no_heights(runs.sum())))
    for row in np.flatnonzero(np.isnan(height)):
        table.fault(int(row) + 1, say("has no height; add it, or remove the point"))
    if any(track.mode.startswith("relative") for track in chosen):
        cause = say("its heights are measured from the ground; export the route with absolute altitudes")
        table.fault(None, cause)
    table.stop_at_faults()
    if any(track.mode.startswith("clamp") for track in chosen):
        doubt = say(
            "the route is drawn clamped to the ground, so a viewer does not show the heights that are read; check "
            "them, and set its altitudeMode to absolute"
        )
        table.warn(None, doubt)
    if chosen[0].of_markers:
        table.warn(None, say("holds no line, so its points are joined in the order of the file; check that order"))
    routes.lay_out(table, runs, bearings, height * _height_unit(table))
    routes.note_ends(table, latitude, longitude)


def _height_unit(table: TableFile) -> float:
    size = scale(table.source.units.get("elevation", "m"), "m")
    if size is None or table.source.units.keys() - {"elevation"} or table.source.columns:
        cause = say('has no columns; remove `columns`, and keep in `units` only an elevation in "m" or "ft"')
        raise CaseError(at(table.path, cause))
    return size[0]


def _named(tracks: list[Track], table: TableFile) -> list[Track]:
    chosen = []
    for wanted in table.source.tracks:
        found = [track for number, track in enumerate(tracks, start=1) if wanted in (number, track.name)]
        if not found:
            hint = suggestion(str(wanted), [track.name or str(number) for number, track in enumerate(tracks, start=1)])
            raise CaseError(at(table.path, say("has no track {name}; {hint}", name=shown(wanted), hint=hint)))
        chosen += _in_order(found)
    return chosen


def _in_order(tracks: list[Track]) -> list[Track]:
    """A GIS lists the parts of a line in any order. They are sorted if they make one line, as the first one runs."""
    meets = _meetings(tracks) if len(tracks) > 1 else {}

    def beyond(end: int) -> list[Track]:
        found: list[Track] = []
        while end in meets and len(found) < len(tracks):
            found.append(tracks[meets[end] // 2])
            end = meets[end] ^ 1
        return found

    chain = [*beyond(0)[::-1], tracks[0], *beyond(1)]
    return chain if len(chain) == len(tracks) else tracks


def _meetings(tracks: list[Track]) -> dict[int, int]:
    """The ends of two tracks that touch, and are each other's nearest. Those of track n are 2n and 2n + 1."""
    from scipy.spatial import KDTree

    east, north = np.radians([track.points[end][:2] for track in tracks for end in (0, -1)]).T
    places = _EARTH * np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]).T
    _, near = KDTree(places).query(places, k=3, distance_upper_bound=_TOUCHING)
    nearest = {
        end: other
        for end, others in enumerate(near.tolist())
        for other in others[::-1]
        if other < len(places) and other // 2 != end // 2
    }
    return {end: other for end, other in nearest.items() if nearest.get(other) == end}


def _length(*points: Point) -> float:
    longitude, latitude, _ = np.array(points).T
    return float(routes.geodesics(latitude, longitude)[0].sum())


def _end_to_end(chosen: list[Track], tracks: list[Track], table: TableFile) -> list[Point]:
    points, widest = list(chosen[0].points), 0.0
    if len(chosen) > 1 and table.source.tracks:  # unasked, two lines that leave one point are more likely a fork
        start, finish = (min(_length(points[own], chosen[1].points[end]) for end in (0, -1)) for own in (0, -1))
        if start <= _TOUCHING < finish and not chosen[1].continues:
            points.reverse()
    for track in chosen[1:]:
        ahead, back = (_length(points[-1], track.points[end]) for end in (0, -1))
        is_turned = back < ahead and not track.continues
        widest = max(widest, gap := back if is_turned else ahead)
        if gap > _TOUCHING and not track.continues and not table.source.tracks:
            raise _several(tracks, table)
        points += track.points[::-1] if is_turned else track.points
    if len(chosen) > 1 and _length(points[0], points[-1]) <= _TOUCHING:  # two ways between the same ends
        if not table.source.tracks:
            raise _several(tracks, table)
        table.warn(None, say("the tracks lead back to their start; check that they are one line"))
    if widest > _TOUCHING:
        table.warn(None, say("its parts lie up to {gap:.0f m} apart, and are joined by straight pipe", gap=widest))
    if len({track.name for track in chosen}) > 1 and not table.source.tracks:
        numbers = {id(track): number for number, track in enumerate(tracks, start=1)}
        doubt = say(
            "the tracks {names} meet end to end, and are read as one line; confirm it with {setting}",
            names=some([shown(track.name) for track in chosen], _MOST_NAMED),
            setting=table.setting(tracks=[numbers[id(track)] for track in chosen]),
        )
        table.warn(None, doubt)
    return points


def _several(tracks: list[Track], table: TableFile) -> CaseError:
    lengths = [_length(*track.points) for track in tracks]
    longest = int(np.argmax(lengths))
    listed: list[Message] = [
        say("{number}: {name}, {length:.3f km}", number=number, name=shown(track.name), length=length)
        for number, (track, length) in enumerate(zip(tracks, lengths, strict=True), start=1)
    ]
    name = tracks[longest].name
    is_unique = name and sum(track.name == name for track in tracks) == 1
    cause = say(
        "holds tracks that do not make one line ({tracks}); list those of this line in order, as in {setting}",
        tracks=some(listed, _MOST_NAMED),
        setting=table.remedy(tracks=[name if is_unique else longest + 1]),
    )
    return CaseError(at(table.path, cause))
