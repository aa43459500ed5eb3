"""Time series."""

from libc.math cimport fabs

import numpy as np

from oleoduc._engine.signals cimport Signal
from oleoduc._engine.sweep cimport BLOCK


cdef inline void find_extremes(const double* values, Py_ssize_t count, double* found) noexcept nogil:
    """The highest and the lowest. From both ends at once, so that no comparison waits for the one before."""
    cdef double high = values[0], low = high, late_high = high, late_low = high
    cdef Py_ssize_t i
    for i in range((count + 1) // 2):
        high, low = max(high, values[i]), min(low, values[i])
        late_high, late_low = max(late_high, values[count - 1 - i]), min(late_low, values[count - 1 - i])
    found[0], found[1] = max(high, late_high), min(low, late_low)


cdef class Recorder:
    def __init__(self):
        self.watched = []

    def make_room(self, Py_ssize_t done, Py_ssize_t steps, Py_ssize_t stride):
        """For a run of that many steps, of which some are `done`. Those are kept, so a later stride is a multiple."""
        samples = steps // stride + 1
        # An odd number of cache lines, or columns would evict each other.
        table = np.zeros((self.width + 1, samples + -samples % 16 + 8))
        if self.values is None:
            addresses = [(column, <Py_ssize_t>(<Signal>source).value) for column, source in self.watched]
            self.sources = np.array(addresses, np.intp).reshape(-1, 2)
            self.block = np.zeros((self.width + 1, BLOCK))
            self.peak_rows = self.peaks = np.zeros((2 * self.width, self.width + 1))
        else:
            kept = self.values[:, : done // self.stride + 1]
            if self.stride == 1:
                found = np.column_stack([kept.argmax(axis=1), kept.argmin(axis=1)])[: self.width].ravel()
                self.peaks[:], self.peaks[:, self.width] = kept[:, found].T, found
            kept = kept[:, :: stride // self.stride]
            table[:, : kept.shape[1]] = kept
        self.table, self.values, self.stride = table, table, stride

    def series(self, Py_ssize_t done):
        """The stride and the columns at its multiples; then the steps of their extremes, and the columns at those."""
        steps, rows = np.unique(self.peaks[:, self.width].astype(np.intp), return_index=True)
        return self.stride, self.values[:, : done // self.stride + 1], steps, self.peaks[rows].T

    def save(self):
        return self.peaks.copy() if self.stride > 1 else None

    def restore(self, saved):
        if saved is not None:
            self.peaks[:] = saved

    cdef Py_ssize_t reserve(self, Py_ssize_t count):
        self.width += count
        return self.width - count

    def watch(self, Signal source):
        """A column that `sample` fills."""
        self.watched.append((self.width, source))
        return self.reserve(1)

    cdef void sample(self, Py_ssize_t offset) noexcept nogil:
        cdef double* row = &self.block[0, offset]
        cdef Py_ssize_t i
        for i in range(self.sources.shape[0]):
            row[self.sources[i, 0] * BLOCK] = (<const double*>self.sources[i, 1])[0]

    cdef void end_block(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t length) noexcept nogil:
        """Of the stride and the length, one divides the other. Rows within a lengthened step are interpolated."""
        cdef Py_ssize_t every = max(self.stride // length, 1), rows = max(length // self.stride, 1)
        cdef Py_ssize_t skipped = (every - first % every) % every, column, i, j
        cdef Py_ssize_t kept = (count - skipped + every - 1) // every, start = (first + skipped) * length // self.stride
        cdef const double* given
        cdef double* series
        for column in range(self.width if kept else 0):
            given, series = &self.block[column, skipped], &self.table[column, start]
            for i in range(kept):
                series[i * rows] = given[i * every]
            for i in range(kept if rows > 1 else 0):
                for j in range(1, rows):
                    series[i * rows - j] = series[i * rows] + (series[(i - 1) * rows] - series[i * rows]) * j / rows
        if self.stride > 1:
            self._keep_peaks(first, count, length)

    cdef void end_span(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t column, i, known = start // self.stride, count = end // self.stride - known
        cdef double first, rise
        cdef double* series
        for column in range(self.width if count else 0):
            series = &self.table[column, known]
            first = series[0]
            rise = (self.block[column, 0] - first) * self.stride / (end - known * self.stride)
            for i in range(1, count + 1):
                series[i] = first + rise * i
        if self.stride > 1:
            self._keep_peaks(end, 1, 1)

    cdef void _keep_peaks(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t length) noexcept nogil:
        cdef Py_ssize_t number, column, i, best
        cdef double sense, extreme
        cdef double extremes[2]
        cdef double* row
        cdef const double* given
        for number in range(2 * self.width):
            sense, row, given = 1 - 2 * (number % 2), &self.peak_rows[number, 0], &self.block[number // 2, 0]
            if sense > 0:
                find_extremes(given, count, extremes)
            extreme, best = extremes[number % 2], 0
            # Rounding errors on a plateau set no new peak.
            if sense * (extreme - row[number // 2]) > 1e-12 * fabs(row[number // 2]):
                while given[best] != extreme:
                    best += 1
            elif first:
                continue
            for column in range(self.width):
                row[column] = self.block[column, best]
            row[self.width] = (first + best) * length
