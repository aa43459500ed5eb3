"""A route's coordinates, turned into a profile by the distance along the pipe."""

import numpy as np

from oleoduc.case.schema.fields import Table
from oleoduc.case.schema.lines import SAME_PLACE
from oleoduc.case.tables.forms import GlobePoint
from oleoduc.case.tables.source import TableFile
from oleoduc.messages import Message, say
from oleoduc.physics.constants import Floats

_HIGHEST = 8900.0  # m, up or down: beyond it lie the codes for a missing height, such as -9999
_WIDEST_IN_DEGREES = 30.0  # no route spans more
_TURNED_BACK = -0.95  # the cosine of a turn
_CLEAR_OF_THE_SEA = 30.0  # m
_STRAY = 50e3  # m: a longer step, if it is also most of the route, is likely a slip in one point


def geodesics(latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """The length and the bearing, in radians, from each point to the next on WGS 84."""
    from pyproj import Geod

    ends = longitude[:-1], latitude[:-1], longitude[1:], latitude[1:]
    bearing, _, length = Geod(ellps="WGS84").inv(*(values.tolist() for values in ends))
    return np.array(length), np.radians(bearing)


def may_be_degrees(x: Floats, y: Floats) -> bool:
    """A local grid is told apart by its origin, or by its round numbers."""
    points = np.array([x, y])
    in_range = np.abs(points).max() <= 180 and np.abs(points).max(axis=1).min() <= 90
    is_local = (points == 0).all(axis=0).any() or (points == points.round()).all()
    return bool(in_range and not is_local and np.ptp(points, axis=1).max() < _WIDEST_IN_DEGREES)


def no_heights(length: float | None = None) -> Message:
    cause = say("the route has no heights; add each point's elevation, from a survey or a terrain model")
    if length is None:
        return cause
    return say(
        "the route has no heights, or they are all zero; add each point's elevation, from a survey or a terrain "
        'model. If the line truly is level, write length = "{length}" in place of its profile',
        length=f"{length:.1f} m",
    )


def profile_from_rows(table: TableFile, form: type[Table]) -> None:
    first, second, elevation = map(np.array, table.values(form, *form.file_keys()))
    if form is GlobePoint:
        require_on_globe(table, first, second)
        lay_out(table, *geodesics(first, second), elevation)
        note_ends(table, first, second)
    else:
        if may_be_degrees(first, second) or may_be_degrees(first / 0.3048, second / 0.3048):
            cause = say(
                "x and y are so small that they may be degrees. If they are, name them longitude and latitude; if "
                "not, measure them from the first point"
            )
            table.fault(None, cause)
        _require_fixes(table, first, second)
        east, north = np.diff(first), np.diff(second)
        lay_out(table, np.hypot(east, north), np.arctan2(east, north), elevation)
    if not elevation.any():
        table.warn(None, say("the route's heights are all zero, so the line is taken to be level; check that it is"))


def require_on_globe(table: TableFile, latitude: Floats, longitude: Floats) -> None:
    for row in np.flatnonzero(~(np.abs(latitude) <= 90) | ~(np.abs(longitude) <= 360))[:1]:
        if abs(latitude[row]) <= 180 and abs(longitude[row]) <= 90:
            remedy = say("the two seem to be swapped, so exchange them")
        else:
            remedy = say("give degrees on WGS 84, or a table of x, y and elevation")
        cause = say(
            "latitude {latitude:.9g} and longitude {longitude:.9g} are not on the globe; {remedy}",
            latitude=latitude[row],
            longitude=longitude[row],
            remedy=remedy,
        )
        table.fault(table.line_numbers[row], cause)
    _require_fixes(table, latitude, longitude)


def _require_fixes(table: TableFile, first: Floats, second: Floats) -> None:
    """An instrument with no fix writes 0, 0, which lies far from all the other points."""
    if len(first) < 2:
        table.fault(None, say("a route needs at least two points; add more"))
    table.stop_at_faults()
    points = np.array([first, second])
    at_origin = (points == 0).all(axis=0)
    others = points[:, ~at_origin]
    if others.shape[1] > 1 and np.hypot(*others).min() > 10 * np.hypot(*np.ptp(others, axis=1)) > 0:
        for row in np.flatnonzero(at_origin):
            if row or np.hypot(*others).min() > 1e5 or np.abs(others).max() <= 180:  # or else a local grid's origin
                table.fault(
                    table.line_numbers[row], say("lies at 0, 0, far from the other points; correct or remove it")
                )
    table.stop_at_faults()


def lay_out(table: TableFile, runs: Floats, bearings: Floats, elevation: Floats) -> None:
    """Gives the table the rows of a profile. `runs` are the level distances between its points."""
    lines = np.array(table.line_numbers)
    for row in np.flatnonzero(~(np.abs(elevation) < _HIGHEST)):
        cause = say(
            "an elevation of {level:g m} is not on the ground; correct its value or unit, or remove the point",
            level=elevation[row],
        )
        table.fault(int(lines[row]), cause)
    table.stop_at_faults()
    steps = np.hypot(runs, np.diff(elevation))
    kept = np.r_[True, steps > 2 * SAME_PLACE]
    chainage = np.r_[0, steps.cumsum()]

    moving = np.flatnonzero(runs > 1)
    for turn in np.flatnonzero(np.cos(np.diff(bearings[moving])) < _TURNED_BACK)[:1]:
        doubt = say("the route turns back on itself here, which lengthens it; check the order of its points")
        table.warn(int(lines[moving[turn + 1]]), doubt)
    if len(moving) > 2 and runs.max() > max(_STRAY, 0.9 * runs.sum()):
        doubt = say(
            "lies {step:.0f km} from the point before it, which is nearly the whole route; check the two points",
            step=runs.max(),
        )
        table.warn(int(lines[runs.argmax() + 1]), doubt)
    if (lost := _first_lost_height(elevation)) is not None:
        table.warn(int(lines[lost]), say("the height is exactly zero, far below those beside it; it may be missing"))

    table.line_numbers = lines[kept].tolist()
    table.rows = [
        {"chainage": f"{along:.6f} m", "elevation": f"{level:.6f} m"}
        for along, level in zip(chainage[kept].tolist(), elevation[kept].tolist(), strict=True)
    ]
    if not kept.all():
        table.notes.append(say("repeated points dropped: {count}", count=(~kept).sum()))
    table.notes.append(say("chainage from the coordinates, {length:.3f km} along the pipe", length=chainage[-1]))


def _first_lost_height(elevation: Floats) -> int | None:
    """The start of a run of zeros with no ground near the level of the sea beside it."""
    edges = np.flatnonzero(np.diff(np.r_[False, elevation == 0, False]))
    for start, end in edges.reshape(-1, 2).tolist():
        beside = [*elevation[max(start - 1, 0) : start], *elevation[end : end + 1]]
        if beside and min(beside) > _CLEAR_OF_THE_SEA:
            return start
    return None


def note_ends(table: TableFile, latitude: Floats, longitude: Floats) -> None:
    """Nothing else can show that the two were swapped, or that the route was drawn from its far end."""
    first, last = (
        say("latitude {latitude:.4f}, longitude {longitude:.4f}", latitude=latitude[end], longitude=longitude[end])
        for end in (0, -1)
    )
    table.notes.append(say("runs from {first} to {last}", first=first, last=last))
