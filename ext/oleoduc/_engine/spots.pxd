cimport cython
from cpython.object cimport PyObject

from oleoduc._engine.junction cimport Spring
from oleoduc._engine.stop cimport Stop


cdef struct Reading:
    # A spot after the last step.
    double volume  # of its void, or 0 if it is full
    double size  # of the pipe that it stands for
    double growth  # of the void, in m3/s
    double absolute  # the pressure of its void, or else of its liquid


cdef struct Response:
    # A spot in the coming step: a void there grows at conductance * (its absolute pressure - neutral).
    double conductance
    double neutral
    double cushion  # which slows it as it shrinks: see cavity.pxd


cdef inline bint is_large(double void, double storage, double absolute) noexcept nogil:
    """Whether that pressure would fill little of it in a step. It then neither closes nor is cushioned much."""
    return void > 100 * storage * absolute


@cython.final
cdef class Spots:
    # The junctions and the pipes' positions as one graph, for air to move through. Junctions are numbered first.
    # Every position must be a node.
    # A spot's floor is the pressure at which a void opens there: vapour pressure, unless air has raised it.
    cdef readonly Py_ssize_t count, most_neighbours
    cdef Py_ssize_t junction_count
    cdef tuple owners  # of all that the pointers below point to
    cdef PyObject** junctions
    cdef PyObject** pipes
    cdef PyObject** links
    cdef const double* vacuum  # the piezometric pressure at which the absolute one is nothing
    cdef double* boiling  # the floor with no air
    cdef const double* least_conductance  # by junction
    cdef const int* pipe_of
    cdef const Py_ssize_t* first_of  # by pipe: the spot of its start, which its junction stands in for
    cdef const Py_ssize_t* pipe_nodes  # in pairs
    cdef const Py_ssize_t* link_nodes
    cdef const Py_ssize_t* way_starts  # by junction, in `ways`
    cdef const Py_ssize_t* ways  # twice a pipe's number plus its end; or, for a link, minus one less the same

    # Writes the spots that air could pass to, and returns how many there are.
    cdef Py_ssize_t neighbours(self, Py_ssize_t spot, Py_ssize_t* found) noexcept nogil
    cdef bint is_free(self, Py_ssize_t spot) noexcept nogil  # its pressure is not imposed
    cdef Reading read(self, Py_ssize_t spot) noexcept nogil
    cdef Response foresee(self, Py_ssize_t spot, const Reading* last) noexcept nogil
    # Raise its floor to that absolute pressure; with minus infinity, take it back to vapour pressure.
    cdef void set_floor(self, Py_ssize_t spot, double absolute) noexcept nogil
    cdef void set_spring(self, Py_ssize_t spot, Spring spring) noexcept nogil  # of a junction, after its floor

    cdef Py_ssize_t _next(self, Py_ssize_t pipe, Py_ssize_t i, int direction) noexcept nogil
    cdef Response _foresee_junction(self, Py_ssize_t spot, const Reading* last) noexcept nogil
