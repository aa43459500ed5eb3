"""Gauges on the signals of junctions and devices. A pipe reads its own."""

import numpy as np

from oleoduc._engine.control cimport Control
from oleoduc._engine.signals cimport Signal

_CLEARED = ("total", "high", "low", "total_before", "total_after")
_KEPT = ("last", "jump", "rating", "steps_above", "excursions", "is_above", "momentum", "admittance")
GAUGE = np.dtype([(name, float) for name in (*_CLEARED, *_KEPT)])


cdef class SignalGauges(Control):
    cdef tuple owners
    cdef Gauge* gauges
    cdef double time_step
    cdef const Py_ssize_t[::1] addresses

    def __init__(self, signals, gauges, double time_step):
        """`gauges` is an array of GAUGE, one for each signal and then those of the pipes."""
        cdef Py_ssize_t i
        self.time_step = time_step
        self.owners, self.gauges = (tuple(signals), gauges), <Gauge*><size_t>gauges.ctypes.data
        self.addresses = np.array([<Py_ssize_t>(<Signal>source).value for source in signals], np.intp)
        for i in range(len(signals)):
            self.gauges[i].last = (<const double*>self.addresses[i])[0]

    def save(self):
        return self.owners[1].tobytes()

    def restore(self, saved):
        self.owners[1][:] = np.frombuffer(saved, GAUGE)

    cdef void after(self, double time, double time_step) noexcept nogil:
        cdef Py_ssize_t i
        cdef double stride = time_step / self.time_step
        for i in range(self.addresses.shape[0]):
            observe(self.gauges + i, (<const double*>self.addresses[i])[0], stride)
