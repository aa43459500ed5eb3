"""What the engine recorded: one step in so many, and the steps between them at which a column had an extreme."""

import numpy as np

from oleoduc.physics.constants import Floats, Indices


class Columns:
    """The two are merged as each column is read, since a merged copy of them all would double the records' memory."""

    def __init__(self, stride: int, regular: Floats, peak_steps: Indices, at_peaks: Floats) -> None:
        between = peak_steps % stride > 0
        self._regular, self._at_peaks = regular, at_peaks[:, between]
        self._places = peak_steps[between] // stride + 1
        self.steps = np.insert(stride * np.arange(regular.shape[1]), self._places, peak_steps[between])

    def __getitem__(self, columns: int | list[int]) -> Floats:
        """Not to be written to."""
        if not len(self._places):
            return self._regular[columns]
        return np.insert(self._regular[columns], self._places, self._at_peaks[columns], axis=-1)
