"""Time series."""

import numpy as np

from oleoduc._engine.signals cimport Signal


cdef class Recorder:
    def __init__(self):
        self.watched = []

    def make_room(self, Py_ssize_t steps, Py_ssize_t stride):
        """For a run of that many steps. What is already recorded is kept, so a later stride is a multiple."""
        samples = steps // stride + 1
        self.pitch = samples + -samples % 16 + 8  # an odd number of cache lines, or columns would evict each other
        self.table = table = np.zeros((self.width + 1, self.pitch))
        if self.values is None:
            addresses = [(column, <Py_ssize_t>(<Signal>source).value) for column, source in self.watched]
            self.sources = np.array(addresses, np.intp).reshape(-1, 2)
        else:
            kept = self.values[:, :: stride // self.stride][:, :samples]
            table[:, : kept.shape[1]] = kept
        self.values, self.stride = table[:, :samples], stride

    cdef Py_ssize_t reserve(self, Py_ssize_t count):
        self.width += count
        return self.width - count

    def watch(self, Signal source):
        """A column that `sample` fills."""
        self.watched.append((self.width, source))
        return self.reserve(1)

    cdef double* row(self, Py_ssize_t step) noexcept nogil:
        if self.stride == 1:
            return &self.table[0, step]
        return NULL if step % self.stride else &self.table[0, step // self.stride]

    cdef void sample(self, Py_ssize_t step) noexcept nogil:
        cdef double* row = self.row(step)
        cdef Py_ssize_t i
        if row:
            for i in range(self.sources.shape[0]):
                row[self.sources[i, 0] * self.pitch] = (<const double*>self.sources[i, 1])[0]
