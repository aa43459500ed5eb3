"""Piecewise cubic curves."""

cimport cython

import numpy as np

cdef Py_ssize_t PARTS_PER_INTERVAL = 2


@cython.final
cdef class Curve:
    def __init__(self, curve):
        cdef const double[::1] knots = np.array(curve.knots, float)
        cdef const double[:, ::1] coefficients = np.array(curve.coefficients, float, order="C")
        cdef int[::1] index = np.zeros(PARTS_PER_INTERVAL * knots.shape[0] + 2, np.intc)
        self.arrays = knots.base, coefficients.base, index.base
        self.knots, self.coefficients, self.index = &knots[0], &coefficients[0, 0], &index[0]
        self.last = knots.shape[0] - 1
        self.parts_per_unit = (index.shape[0] - 2) / (knots[self.last] - knots[0])
        cdef Py_ssize_t i
        for i in range(1, self.last):
            index[self.part(knots[i]) + 1] += 1
        for i in range(1, index.shape[0]):
            index[i] += index[i - 1]

    cdef inline Py_ssize_t part(self, double x) noexcept nogil:
        return <Py_ssize_t>((x - self.knots[0]) * self.parts_per_unit)

    cdef double elsewhere(self, double x, double* slope) noexcept nogil:
        # Written so that even NaN stays within the arrays.
        cdef double inside = min(x, self.knots[self.last]) if x > self.knots[0] else self.knots[0]
        cdef Py_ssize_t part = self.part(inside), low = self.index[part], span = self.index[part + 1] + 1 - low
        while span > 2:  # bisection, with no branch to mispredict
            low += (span >> 1) * (self.knots[low + (span >> 1)] <= inside)
            span -= span >> 1
        low += (span - 1) * (self.knots[low + 1] <= inside)
        self.interval = low
        cdef double value = cubic(self.coefficients + 4 * low, inside - self.knots[low], slope)
        if inside != x:
            slope[0] = 0
        return value if x == x else x
