cdef class Recorder:
    # Time series: one row every `stride` steps, one column for each thing that asked for one before the run.
    cdef readonly object values
    cdef double[:, ::1] table  # by column, as it will be read
    cdef Py_ssize_t pitch  # from one column to the next
    cdef list watched
    cdef const Py_ssize_t[:, ::1] sources  # column and address
    cdef readonly Py_ssize_t width, stride

    # Columns that their owner fills through `row`. Returns the first.
    cdef Py_ssize_t reserve(self, Py_ssize_t count)
    # The row of `step`, or NULL if that step is not kept.
    cdef double* row(self, Py_ssize_t step) noexcept nogil
    cdef void sample(self, Py_ssize_t step) noexcept nogil
