"""The units in which values are shown. Files always hold SI."""

from typing import NamedTuple

SYSTEMS = ("metric", "us")
_FOOT, _BARREL, _PSI = 0.3048, 0.158987294928, 6894.757293168


class ShownUnit(NamedTuple):
    label: str
    size: float  # in SI


# By the metric label, which is how a template names it: its size, and its counterpart in US units.
_UNITS = {
    "bar": (1e5, ShownUnit("psi", _PSI)),
    "bara": (1e5, ShownUnit("psia", _PSI)),
    "mm": (1e-3, ShownUnit("in", 0.0254)),
    "m": (1.0, ShownUnit("ft", _FOOT)),
    "km": (1e3, ShownUnit("mile", 1609.344)),
    "m/s": (1.0, ShownUnit("ft/s", _FOOT)),
    "m/s2": (1.0, ShownUnit("ft/s2", _FOOT)),
    "m3": (1.0, ShownUnit("bbl", _BARREL)),
    "m3/h": (1 / 3600, ShownUnit("bbl/h", _BARREL / 3600)),
    "kN": (1e3, ShownUnit("lbf", 4.4482216152605)),
    "kW": (1e3, ShownUnit("hp", 745.699871582)),
}


def shown_unit(metric: str, system: str) -> ShownUnit:
    """
    >>> shown_unit("bar", "us").label
    'psi'
    """
    size, us = _UNITS[metric]
    return us if system == "us" else ShownUnit(metric, size)
