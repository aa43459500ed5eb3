"""What the engine recorded: one step in so many, and the steps between them at which a column had an extreme."""

import numpy as np

from oleoduc.physics.constants import Floats, Indices


class Columns:
    """The two are merged as each column is read, since a merged copy of them all would double the records' memory."""

    def __init__(self, stride: int, regular: Floats, peak_steps: Indices, at_peaks: Floats) -> None:
        between = peak_steps % stride > 0
        self._regular, self._at_peaks = regular, at_peaks[:, between]
        steps = np.concatenate([stride * np.arange(regular.shape[1]), peak_steps[between]])
        self._order = steps.argsort(kind="stable") if between.any() else None
        self.steps = steps if self._order is None else steps[self._order]

    def __getitem__(self, columns: int | list[int]) -> Floats:
        """Not to be written to."""
        if self._order is None:
            return self._regular[columns]
        return np.concatenate([self._regular[columns], self._at_peaks[columns]], axis=-1).take(self._order, axis=-1)
