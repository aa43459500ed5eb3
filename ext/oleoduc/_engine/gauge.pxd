# Statistics of one value at every step. Thinned time series would miss what they keep.

from libc.math cimport fabs


cdef struct Gauge:
    # The order is that of GAUGE in gauge.pyx.
    # Since its owner last cleared them:
    double total, high, low
    double total_before, total_after  # in a pipe: of the flows on its two sides
    # Over the whole run:
    double last, jump  # its latest value, and its greatest change in one of the run's own steps
    double rating, steps_above, excursions, is_above
    # In a pipe:
    double momentum  # of the liquid since the gauge before, per unit area, as of Pipe.weigh
    double admittance


# An excursion ends this far under the rating, in Pa, so that a ripple on it counts once.
cdef enum:
    EXCURSION_BAND = 1000


cdef inline void observe(Gauge* gauge, double value, double stride) noexcept nogil:
    """A lengthened step counts for `stride` of the run's own."""
    gauge.total += stride * value
    gauge.high, gauge.low = max(gauge.high, value), min(gauge.low, value)
    if fabs(value - gauge.last) > stride * gauge.jump:
        gauge.jump = fabs(value - gauge.last) / stride
    gauge.last = value
    rate(gauge, value, stride)


cdef inline void rate(Gauge* gauge, double value, double stride) noexcept nogil:
    if value > gauge.rating:
        gauge.steps_above += stride
        gauge.excursions += 1 - gauge.is_above
        gauge.is_above = 1
    elif gauge.is_above and value < gauge.rating - EXCURSION_BAND:
        gauge.is_above = 0
