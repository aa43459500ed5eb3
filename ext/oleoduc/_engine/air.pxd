cimport cython
from cpython.object cimport PyObject

from oleoduc._engine.control cimport Control
from oleoduc._engine.junction cimport Spring
from oleoduc._engine.spots cimport Reading, Response, Spots
from oleoduc._engine.vent cimport Vent

cdef enum:
    NO_POCKET = 0
    AT_THE_DOOR = -1  # a full junction with a vent, which opens if it falls to atmospheric pressure


cdef struct Bubbles:
    # What a hole sends up in a second. It falls to nothing over the last `covering` below atmospheric pressure.
    double air, covering


cdef struct Spot:
    double air
    Bubbles bubbles
    double absolute  # the floor that it was given
    Reading last
    Response coming
    Py_ssize_t origin  # the vent that its air came in by
    Py_ssize_t pocket  # in this step, numbered from 1
    Py_ssize_t is_held  # it has air


cdef struct Pocket:
    double air
    Bubbles bubbles
    double deficit
    double least  # the pressure at which the liquid beside it boils
    double absolute  # as of the last step
    double volume, yielding  # its large voids would take volume + yielding * pressure, by the end of the step
    Py_ssize_t number, small_count  # of its other spots


@cython.final
cdef class Air(Control):
    cdef Spots spots
    cdef tuple vents
    cdef dict arrays
    cdef PyObject** vent_items
    cdef Spot* state
    cdef Py_ssize_t* held  # the spots that have air
    cdef Py_ssize_t* listed  # those, and the ones that it may enter in this step, pocket by pocket
    cdef Py_ssize_t* small_spots  # of the pocket in hand
    cdef Py_ssize_t* beside
    cdef Pocket* pockets  # of this step
    cdef double* totals  # by pocket: its air, and the volume that it has come to
    cdef Py_ssize_t vent_count, held_count, listed_count, pocket_count
    cdef double time_step
    cdef bint has_gas

    # An implicit step solves for the pockets' pressures itself. In place of `before` it calls `gather`, which returns
    # their number, and then `press` with the solution.
    cdef Py_ssize_t gather(self, double time) noexcept nogil
    cdef Py_ssize_t pocket_at(self, Py_ssize_t spot) noexcept nogil  # from 1, or 0 for none
    # What it would hold at the end of a step at that pressure.
    cdef double air_at(self, const Pocket* pocket, double absolute, double time_step) noexcept nogil
    cdef void press(self, const double* absolute, double time_step) noexcept nogil

    cdef void _add(self, Py_ssize_t spot, double air, Py_ssize_t origin) noexcept nogil
    cdef inline double _deficit(self, Py_ssize_t vent) noexcept nogil
    cdef inline void _list(self, Py_ssize_t spot, Py_ssize_t pocket) noexcept nogil
    cdef void _set_floors(self, double time, bint foreseen) noexcept nogil
    cdef void _press(self, Py_ssize_t seed, bint foreseen) noexcept nogil
    cdef Spring _spring(self, const Pocket* pocket, const Spot* it, double excess) noexcept nogil
    cdef void _reach_out(self, Py_ssize_t spot, double buoyant) noexcept nogil
    cdef inline bint _serves(self, Vent vent, const Pocket* pocket) noexcept nogil
    cdef void _find_mouth(self, Vent vent) noexcept nogil
    cdef inline bint _has_air(self, Py_ssize_t spot) noexcept nogil
    cdef inline double _air_at(self, const Pocket* pocket, double absolute) noexcept nogil
    cdef inline double _void_at(self, const Spot* it, double absolute) noexcept nogil
    cdef double _room(self, const Pocket* pocket, double absolute) noexcept nogil
    cdef double _balance(self, const Pocket* pocket, double absolute, double least) noexcept nogil
    cdef void _bubble(self, Vent vent, Py_ssize_t number) noexcept nogil
    cdef Py_ssize_t _top(self, Py_ssize_t previous, Py_ssize_t spot) noexcept nogil
    cdef inline bint _is_under_vacuum(self, Py_ssize_t spot) noexcept nogil
