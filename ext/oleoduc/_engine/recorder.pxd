cdef class Recorder:
    # Time series: one row every `stride` steps, one column for each thing that asked for one before the run.
    # Where that leaves steps out, the rows at each column's highest and lowest values are kept as well.
    cdef object values, peaks
    cdef double[:, ::1] table  # by column, as it will be read
    cdef double[:, ::1] block  # by column: every step of the present block
    cdef double[:, ::1] peak_rows  # two for each column, with their steps in the last place
    cdef list watched
    cdef const Py_ssize_t[:, ::1] sources  # column and address
    cdef readonly Py_ssize_t width, stride

    # Columns that their owner fills in `block`. Returns the first.
    cdef Py_ssize_t reserve(self, Py_ssize_t count)
    cdef void sample(self, Py_ssize_t offset) noexcept nogil
    # The block holds `count` steps from `first`, each of them `length` of the run's own steps.
    cdef void end_block(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t length) noexcept nogil
    # The block holds one step, of any length, between these two of the run's own.
    cdef void end_span(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil

    cdef void _keep_peaks(self, Py_ssize_t first, Py_ssize_t count, Py_ssize_t length) noexcept nogil
