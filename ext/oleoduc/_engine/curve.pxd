cimport cython


@cython.final
cdef class Curve:
    # The engine's view of physics.curve.Curve. It tries its last interval first, so each user needs its own.
    cdef tuple arrays  # own what the pointers point to
    cdef const double* knots
    cdef const double* coefficients
    cdef Py_ssize_t last, interval  # the numbers of its last knot, and of the interval last used
    cdef const int* index  # the interval at the start of each of many equal parts of its range
    cdef double parts_per_unit

    cdef inline Py_ssize_t part(self, double x) noexcept nogil
    cdef double elsewhere(self, double x, double* slope) noexcept nogil

    cdef inline double at(self, double x, double* slope) noexcept nogil:
        """The value at x, held at the ends. Writes the derivative to `slope`."""
        cdef Py_ssize_t i = self.interval
        if self.knots[i] <= x < self.knots[i + 1]:
            return cubic(self.coefficients + 4 * i, x - self.knots[i], slope)
        return self.elsewhere(x, slope)


cdef inline double cubic(const double* c, double t, double* slope) noexcept nogil:
    cdef double value = c[0] + t * c[1] + t * t * (c[2] + t * c[3])
    slope[0] = c[1] + t * (2 * c[2] + 3 * t * c[3])
    return value
