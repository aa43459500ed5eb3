"""A figure as a PNG file."""

import io
import struct
import zlib

import numpy as np
from matplotlib.figure import Figure

_INCH = 0.0254  # m


def as_png(canvas: Figure, dots_per_inch: int) -> bytes:
    """Pillow tries five filters on every row, which takes a third of a chart's time and makes its file no smaller."""
    canvas.savefig(pixels := io.BytesIO(), format="rgba", dpi=dots_per_inch)
    width = int(canvas.get_figwidth() * dots_per_inch)
    rows = np.frombuffer(pixels.getbuffer(), np.uint8).reshape(-1, 4 * width)
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, len(rows), 8, 6, 0, 0, 0),  # eight bits each of RGBA
        b"pHYs": struct.pack(">2IB", *[round(dots_per_inch / _INCH)] * 2, 1),
        b"IDAT": zlib.compress(np.pad(rows, ((0, 0), (1, 0))).data, 2),  # a row that starts with 0 has no filter
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
