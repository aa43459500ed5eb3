cimport cython

from oleoduc._engine.device cimport Setting
from oleoduc._engine.signals cimport Occurrences

cdef enum:
    ATMOSPHERE = 101325


@cython.final
cdef class Vent:
    # A way for air between a junction and the outside: an air valve, or a leak. Air is counted as its absolute
    # pressure times its volume.
    cdef readonly Py_ssize_t node
    cdef double inflow_area, outflow_area  # times sqrt(RT)
    cdef double deficit  # how far the air outside it is below ATMOSPHERE
    cdef Setting opening, wetted
    cdef double share  # of its opening, in this step
    cdef double bubbling  # m3/s: the most air that enters against the liquid that leaves. 0 for an air valve.
    cdef double covering  # the pressure of liquid that stops those bubbles
    cdef Py_ssize_t mouth  # the spot with air that it opens into, or -1
    cdef bint is_far  # liquid lies between, so air can only leave
    cdef readonly bint is_open
    cdef double filling  # the flow of liquid into that air
    cdef readonly double volume, peak_volume  # of the air that came in by it, wherever that is now
    cdef readonly Occurrences openings, closings  # a closing's value is the liquid flow that it stopped

    # The air that enters in a second, from the outside to a pocket at that absolute pressure.
    cdef double intake(self, double absolute) noexcept nogil
    cdef void note(self, double time, bint is_open, double filling, double fill) noexcept nogil
