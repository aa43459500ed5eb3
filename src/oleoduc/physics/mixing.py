"""Liquids that mix: the zone between two batches, and a blend of streams."""

import numpy as np

from oleoduc.physics.constants import Floats


def mixing_length(bore: Floats, travelled: Floats, reynolds: Floats) -> Floats:
    """By Austin and Palfrey (1964), in metres, for turbulent flow. The squares of successive stretches add.

    It is 11.75 √(DL) Re^-0.1 above Re = 10,000 exp(2.72 √D), and 18,384 √(DL) Re^-0.9 exp(2.18 √D) below.

    >>> round(float(mixing_length(0.5, 100e3, 495_200)))
    708
    """
    root = np.sqrt(bore)
    smooth, steep = 11.75 * reynolds**-0.1, 18_384 * reynolds**-0.9 * np.exp(2.18 * root)
    return root * np.sqrt(travelled) * np.where(reynolds > 1e4 * np.exp(2.72 * root), smooth, steep)


def blend_viscosity(mass_shares: Floats, viscosities: Floats) -> Floats:
    """By Refutas: ln ln(nu + 0.8), with nu in cSt, blends by mass. The liquids are along the last axis.

    >>> round(float(blend_viscosity(np.array([0.325, 0.675]), np.array([2e-6, 800e-6]))) * 1e6)
    37
    """
    centistokes = np.maximum(viscosities * 1e6, 0.3)  # the index has no value at 0.2 cSt
    index = (mass_shares * np.log(np.log(centistokes + 0.8))).sum(axis=-1)
    return (np.exp(np.exp(index)) - 0.8) * 1e-6


def blend_vapour_pressure(volume_shares: Floats, absolute: Floats) -> Floats:
    """By Chevron's index: the absolute pressure to the power 1.25 blends by volume.

    >>> round(float(blend_vapour_pressure(np.array([0.5, 0.5]), np.array([1e5, 0]))))
    57435
    """
    return (volume_shares * np.maximum(absolute, 0) ** 1.25).sum(axis=-1) ** 0.8
