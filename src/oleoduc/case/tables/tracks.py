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
    """A GIS lists the parts of a line in any order. They are sorted if each starts where another ends."""
    by_start = {track.points[0][:2]: track for track in tracks}
    heads = by_start.keys() - {track.points[-1][:2] for track in tracks}
    chain = [by_start.pop(heads.pop())] if len(heads) == 1 else []
    while chain and (following := by_start.pop(chain[-1].points[-1][:2], None)):
        chain.append(following)
    return chain if len(chain) == len(tracks) else tracks


def _length(*points: Point) -> float:
    longitude, latitude, _ = np.array(points).T
    return float(routes.geodesics(latitude, longitude)[0].sum())


def _end_to_end(chosen: list[Track], tracks: list[Track], table: TableFile) -> list[Point]:
    points, widest = list(chosen[0].points), 0.0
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
