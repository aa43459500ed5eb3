"""A line and its sections, resolved to pieces of uniform pipe."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from oleoduc.case.lines import SAME_PLACE, Line, PipeProperties, km
from oleoduc.case.schema import Installation
from oleoduc.errors import CaseError
from oleoduc.physics.constants import Floats
from oleoduc.physics.friction import LAW_NAMES, Friction
from oleoduc.physics.wall import GRADES, STEEL_MODULUS, STEEL_POISSON, design_pressure, korteweg_speed

_RIVALS = {
    key: {rival for group in PipeProperties.exclusive if key in group for rival in group}
    for keys in PipeProperties.exclusive
    for key in keys
}


@dataclass(frozen=True)
class Pieces:
    bounds: Floats
    friction: Friction
    wave_speed: Floats
    maop: Floats
    wave_speed_derived: bool  # somewhere it comes from the fluid and the wall


def resolve_pieces(case: Installation, name: str, bulk_modulus: float, transition: int, origin: str) -> Pieces:
    line = case.lines[name]
    place = f"{origin}: lines.{name}"
    ends = np.unique([*line.extent, *(end for section in line.sections for end in (section.start, section.end))])
    bounds = ends[np.r_[True, np.diff(ends) > SAME_PLACE]]
    bounds[[0, -1]] = line.extent
    changes = _section_changes(line, bounds, place)

    base = line.stated()
    rows = []
    for start, change in zip(bounds, changes, strict=False):
        displaced = {rival for key in change for rival in _RIVALS.get(key, ())}
        stated = {key: value for key, value in base.items() if key not in displaced} | change
        try:
            rows.append(_properties(stated, case, bulk_modulus))
        except ValueError as error:
            raise CaseError(f"{place}{f', from {km(start)}' if line.sections else ''}: {error}") from None
    bore, roughness, law, hazen_williams, factor, allowance, wave_speed, maop, derived = np.array(rows).T

    # A section's minor loss is spread over the section, and the line's over what is left.
    minor_loss = np.array([change.get("minor_loss", np.nan) for change in changes])
    rest = np.isnan(minor_loss)
    shared = rest if rest.any() else ~rest
    minor_loss = np.nan_to_num(minor_loss) + shared * (line.minor_loss or 0) / np.diff(bounds)[shared].sum()
    uniform = (np.full(len(bore), value) for value in (case.fluid.density, case.fluid.kinematic_viscosity, transition))
    friction = Friction(bore, roughness, law, hazen_williams, factor, allowance, minor_loss, *uniform)
    return Pieces(bounds, friction, wave_speed, maop, bool(derived.any()))


def _section_changes(line: Line, bounds: Floats, place: str) -> list[dict[str, Any]]:
    """For each piece, what its sections state, with their minor loss per metre."""
    middles = (bounds[:-1] + bounds[1:]) / 2
    changes: list[dict[str, Any]] = [{} for _ in middles]
    for section in line.sections:
        stated = section.stated()
        if section.minor_loss is not None:
            stated["minor_loss"] = section.minor_loss / (section.end - section.start)
        for piece in range(*np.searchsorted(middles, [section.start, section.end])):
            for key, value in stated.items():
                for rival in _RIVALS.get(key, (key,)):
                    if rival in changes[piece] and (rival != key or changes[piece][key] != value):
                        raise CaseError(
                            f"{place}.sections: two sections overlap from {km(bounds[piece])} to "
                            f"{km(bounds[piece + 1])} and disagree on {key}; make one end where the other starts"
                        )
            changes[piece] |= stated
    return changes


def _properties(stated: dict[str, Any], case: Installation, bulk_modulus: float) -> tuple[float, ...]:
    wall = stated.get("wall", np.nan)
    if "outside_diameter" in stated and "wall" not in stated:
        raise ValueError("outside_diameter needs a wall; add it, or give the bore")
    bore = stated["bore"] if "bore" in stated else stated["outside_diameter"] - 2 * wall
    if bore <= 0:
        raise ValueError(f"a wall of {wall * 1e3:g} mm leaves no bore; check the units of wall and outside_diameter")
    roughness, law = stated.get("roughness", 0.0), stated.get("friction_law", "colebrook")
    if law != "blasius" and not stated.keys() & {"roughness", "friction_factor", "hazen_williams"}:
        raise ValueError(f'friction_law "{law}" needs a roughness; add it')
    if roughness > bore / 10:
        raise ValueError(f"a roughness of {roughness * 1e3:g} mm is over a tenth of the bore; check its unit")

    wave_speed = stated.get("wave_speed")
    if wave_speed is None:
        elasticity = stated.get("young_modulus", STEEL_MODULUS), stated.get("poisson_ratio", STEEL_POISSON)
        wave_speed = korteweg_speed(case.fluid.density, bulk_modulus, bore, wall, *elasticity)

    maop = stated.get("maop", np.nan)
    if smys := stated.get("smys") or GRADES.get(stated.get("grade", "")):
        if "wall" not in stated:
            raise ValueError("the MAOP cannot follow from the steel without a wall; add wall, or give maop")
        limits = case.limits
        thinnest = wall * (1 - stated.get("wall_tolerance", limits.wall_tolerance))
        widest = (bore + 2 * wall) * (1 + stated.get("diameter_tolerance", limits.diameter_tolerance))
        factors = stated.get("design_factor", limits.design_factor) * stated.get("seam_factor", limits.seam_factor)
        maop = design_pressure(smys, thinnest, widest, factors)
    factor, allowance = stated.get("friction_factor", np.nan), stated.get("loss_allowance", 0.0)
    wall_friction = roughness, LAW_NAMES.index(law), stated.get("hazen_williams", np.nan), factor, allowance
    return bore, *wall_friction, wave_speed, maop, "wave_speed" not in stated
