"""Darcy friction factors of turbulent flow, by name. Each takes the Reynolds number and the roughness over the bore."""

import numpy as np
from numpy.typing import ArrayLike

from oleoduc.physics.constants import Floats

_TWO_LOG_E = 2 / np.log(10)


def colebrook(reynolds: ArrayLike, relative_roughness: ArrayLike) -> Floats:
    """1/sqrt(f) = -2 log10(e/3.7D + 2.51/(Re sqrt(f))) (Colebrook, 1939), for Re from 2,000.

    >>> round(float(colebrook(1e5, 1e-4)), 6)
    0.018514
    """
    # For y = -ln(10) / (2 sqrt(f)) it is y = ln(rough - viscous y), and a natural logarithm is the cheaper.
    rough, viscous = np.asarray(relative_roughness) / 3.7, 2.51 * _TWO_LOG_E / np.asarray(reynolds)
    y = np.log(rough + 7 / _TWO_LOG_E * viscous)
    for _ in range(3):  # Newton's method; three steps reach rounding error from this start
        inner = rough - viscous * y
        y = y - (y - np.log(inner)) * inner / (inner + viscous)
    return 1 / (_TWO_LOG_E * y) ** 2


def haaland(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """1/sqrt(f) = -1.8 log10((e/3.7D)^1.11 + 6.9/Re) (Haaland, 1983), for Re from 4,000 to 1e8.

    >>> round(float(haaland(1e5, 1e-4)), 6)
    0.018265
    """
    return (1.8 * np.log10((relative_roughness / 3.7) ** 1.11 + 6.9 / reynolds)) ** -2


def swamee_jain(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """f = 0.25 / log10(e/3.7D + 5.74/Re^0.9)² (Swamee and Jain, 1976), for Re from 5,000 to 1e8. EPANET uses it.

    >>> round(float(swamee_jain(1e5, 1e-4)), 6)
    0.018452
    """
    return 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9) ** 2


def churchill(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """f = 8 ((8/Re)^12 + (A + B)^-1.5)^(1/12) (Churchill, 1977), which also covers laminar flow and the transition.

    A = (2.457 ln((7/Re)^0.9 + 0.27 e/D))^16 and B = (37,530/Re)^16.

    >>> round(float(churchill(1e5, 1e-4)), 6), round(float(churchill(640.0, 1e-4)), 6)
    (0.018463, 0.1)
    """
    a = (2.457 * np.log((7 / reynolds) ** 0.9 + 0.27 * relative_roughness)) ** 16
    return 8 * ((8 / reynolds) ** 12 + (a + (37530 / reynolds) ** 16) ** -1.5) ** (1 / 12)


def chen(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """1/sqrt(f) = -2 log10(e/3.7065D - 5.0452/Re log10((e/D)^1.1098/2.8257 + 5.8506/Re^0.8981)) (Chen, 1979).

    >>> round(float(chen(1e5, 1e-4)), 6)
    0.018553
    """
    inner = np.log10(relative_roughness**1.1098 / 2.8257 + 5.8506 / reynolds**0.8981)
    return (2 * np.log10(relative_roughness / 3.7065 - 5.0452 / reynolds * inner)) ** -2


def altshul(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """f = 0.11 (e/D + 68/Re)^0.25 (Altshul, 1952).

    >>> round(float(altshul(1e5, 1e-4)), 6)
    0.018383
    """
    return 0.11 * (relative_roughness + 68 / reynolds) ** 0.25


def nackab(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """1/sqrt(f) = -2 log10(0.27 e/D + 2.51/(Re sqrt(0.4 Re^-0.3 + 0.0053))) (Nackab, La Houille Blanche, 1988).

    That is Colebrook's equation with a smooth pipe's factor on its right.

    >>> round(float(nackab(1e5, 1e-4)), 5)
    0.01857
    """
    smooth = 0.4 * reynolds**-0.3 + 0.0053
    return (2 * np.log10(0.27 * relative_roughness + 2.51 / (reynolds * np.sqrt(smooth)))) ** -2


def blasius(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """f = 0.3164 / Re^0.25 (Blasius, 1913), for smooth pipe and Re up to 100,000.

    >>> round(float(blasius(1e4, 0.0)), 6)
    0.03164
    """
    return 0.3164 / reynolds**0.25


LAWS = {law.__name__: law for law in (colebrook, haaland, swamee_jain, churchill, chen, altshul, nackab, blasius)}
