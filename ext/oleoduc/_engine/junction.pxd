cimport cython
from cpython.object cimport PyObject
from libc.math cimport sqrt

from oleoduc._engine.cavity cimport CavityLog
from oleoduc._engine.device cimport Setting


cdef inline double complement(
    double x, double y, double product, bint sharp, double* by_x, double* by_y
) noexcept nogil:
    """Zero just where x >= 0, y >= 0 and x y = product, so that Newton's method needs no status.

    The `sharp` form is linear on each side, and settles a step in which nothing opens or shuts in one iteration. The
    other, Fischer and Burmeister's, is smooth enough for a line search.
    """
    if sharp and x > max(y, 0):
        by_x[0], by_y[0] = product / (x * x) if product else 0, 1
        return y - product / x if product else y
    if sharp and y > 0:
        by_x[0], by_y[0] = 1, product / (y * y) if product else 0
        return x - product / y if product else x
    cdef double root = sqrt(x * x + y * y + 2 * product)
    if root == 0:
        by_x[0] = by_y[0] = 0.3
        return 0
    by_x[0], by_y[0] = 1 - x / root, 1 - y / root
    return 2 * (x * y - product) / (x + y + root) if x + y > 0 else x + y - root


@cython.final
cdef class Junction:
    # A node of the network: one pressure, shared by pipe ends, outlets and links, and a cavity if it boils.
    cdef readonly double pressure, cavity
    cdef readonly double supplied  # the volume that has entered the network here
    cdef readonly double high, high_time, low, low_time
    cdef readonly CavityLog log
    cdef readonly double outgrown_time  # when its cavity first held more than the pipe that it stands for
    cdef readonly Setting boundary  # its pressure if that is imposed, else its inflow
    cdef bint imposed, is_open
    cdef public double volume  # of the pipe that it stands for
    cdef double boundary_value, floor, gas, storage
    cdef double starvation  # in impedances: the resistance to a link that draws on it once it has drained
    cdef double filling, conductance, source, cushion, time_step, trial_outflow
    cdef tuple pipes, outlets
    cdef PyObject** pipe_items
    cdef PyObject** outlet_items
    cdef bytes ends
    cdef const char* end_items
    cdef Py_ssize_t pipe_count, outlet_count

    cdef void prepare(self, Py_ssize_t step, double time_step) noexcept nogil
    # How far it is from balance, in Pa, when links carry `link_outflow` away. `impedance` turns flows into pressures.
    cdef double imbalance(
        self, double pressure, double link_outflow, double impedance, bint sharp,
        double* by_pressure, double* by_outflow
    ) noexcept nogil
    # The last trial is the solution.
    cdef void accept(self, Py_ssize_t step, double pressure, double impedance) noexcept nogil
