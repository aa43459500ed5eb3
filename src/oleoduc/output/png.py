"""A picture as a PNG file.

Pillow tries every filter on every row, which is a quarter of the cost of a figure. Plots pack as small with none.
"""

import struct
import zlib
from pathlib import Path

import numpy as np

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_INCH = 0.0254  # m


def write_png(path: Path, pixels: np.ndarray, dots_per_inch: float) -> None:
    """`pixels` holds bytes of red, green, blue and alpha, by row and column."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)  # each starts with its filter
    rows[:, 1:] = pixels.reshape(height, -1)
    per_metre = round(dots_per_inch / _INCH)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    path.write_bytes(b"".join([_SIGNATURE, *framed]))
