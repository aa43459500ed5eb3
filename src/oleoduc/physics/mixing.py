"""The mixed zone between two batches."""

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
