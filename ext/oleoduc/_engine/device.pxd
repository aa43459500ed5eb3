# What a device must do to be solved with the others at its place. Pressures are piezometric.
#
# In each step the site calls `prepare`, then the law at trial values, then `accept`. The last trial is the solution,
# so a law may keep what it worked out there, but changes nothing that lasts until `accept`. Nor does `prepare`, as a
# step may be tried again at another length.

cimport cython
from cpython.object cimport PyObject


cdef extern from "Python.h":
    # A tuple's items, which can be used without the GIL for as long as the tuple is kept.
    PyObject** items "PySequence_Fast_ITEMS"(object sequence)


@cython.final
cdef class Setting:
    # A value that events move: a valve's opening, a motor's power, a boundary or a set-point.
    cdef double before, since, over
    cdef readonly double after
    cdef readonly Py_ssize_t mover  # the number of the last event to move it. While 0, a controller may write `after`.
    cdef readonly double goal, arrival  # where that event takes it, or NaN if it goes both ways; and when it gets there

    cdef void move(self, double time, double to, double over) noexcept nogil

    cdef inline double at(self, double time) noexcept nogil:
        # Without the margin, rounding would leave a valve a hair open at the end of its stroke.
        if time - self.since >= self.over * (1 - 1e-12):
            return self.after
        return self.before + (self.after - self.before) * (time - self.since) / self.over


cdef class Link:
    # Joins two junctions, and carries one flow from the first to the second.
    cdef readonly double flow
    cdef double trial  # of that flow, for a controller to read
    cdef bint shut  # it passes nothing in this step
    cdef double least_flow  # 0 with an ideal check valve in series, minus infinity with none
    # It chokes once the fall across it is `recovery` times its inlet's pressure over `vena_contracta`. 0 for never.
    cdef double recovery, vena_contracta
    cdef bint by_pressures  # its law is `passed`, and not `drop`

    cdef void prepare(self, double time, double time_step) noexcept nogil
    # A controller has moved a setting since `prepare`.
    cdef void follow(self, double time) noexcept nogil
    # The fall in pressure at `flow`. Writes the derivative to `slope`.
    cdef double drop(self, double flow, double* slope) noexcept nogil
    # The flow at these pressures. Writes the two derivatives.
    cdef double passed(self, double start, double end, double* by_start, double* by_end) noexcept nogil
    # `flow` now holds the solution.
    cdef void accept(self, double time, double time_step, double start_pressure) noexcept nogil


cdef class Outlet:
    # Draws a flow from one junction, which keeps these for it.
    cdef readonly double flow, peak_flow, volume
    cdef double trial_flow
    cdef bint is_long  # this step is implicit, and may be far longer than it takes to settle

    cdef void prepare(self, double time, double time_step) noexcept nogil
    # The flow at `pressure`. Writes the derivative to `slope`.
    cdef double draw(self, double pressure, double* slope) noexcept nogil
    # `flow` now holds the solution.
    cdef void accept(self, double time, double time_step, double pressure) noexcept nogil
