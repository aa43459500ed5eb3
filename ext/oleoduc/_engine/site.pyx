"""The devices at one place, solved together by a safeguarded Newton iteration."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from oleoduc._engine.device cimport Link, items
from oleoduc._engine.junction cimport Junction, complement

cdef double TOLERANCE = 1e-3  # Pa
cdef double RUNAWAY_PRESSURE = 1e9
# A trace of inertia in every link settles how flow divides between links with no loss. It is nil in steady flow.
cdef double LINK_INERTIA = 1e-6


cdef inline double useful_fall(Link link, double start, double end, double* by_start, double* by_end) noexcept nogil:
    """The part of the fall in pressure that drives a flow. physics/valve.py has the law."""
    cdef double most = link.recovery * max(max(start, end) - link.vena_contracta, 0)
    if link.recovery == 0 or fabs(start - end) <= most:
        by_start[0], by_end[0] = 1, -1
        return start - end
    # The outlet has no say, but a trace of one keeps the equations from being singular.
    if start > end:
        by_start[0], by_end[0] = link.recovery, -1e-9
        return most
    by_start[0], by_end[0] = 1e-9, -link.recovery
    return -most


@cython.final
cdef class Site:
    def __init__(self, junctions, links, link_ends, double impedance):
        """`link_ends` holds each link's first and second junction, by their place in `junctions`."""
        self.junctions, self.links, self.impedance = tuple(junctions), tuple(links), impedance
        self.junction_items, self.link_items = items(self.junctions), items(self.links)
        self.junction_count, self.size = len(junctions), len(junctions) + len(links)
        self.link_ends = np.array(link_ends, np.intp).reshape(-1, 2)
        self.state, self.anchor, self.origin, self.change, self.error, self.outflow = np.zeros((6, self.size))
        self.jacobian = np.zeros((self.size, self.size))

    cdef Outcome advance(self, Py_ssize_t step, double time_step) noexcept nogil:
        cdef Py_ssize_t i, count = self.junction_count
        cdef double time = step * time_step, flow
        for i in range(count):
            (<Junction>self.junction_items[i]).prepare(step, time_step)
            self.state[i] = self.anchor[i] = (<Junction>self.junction_items[i]).pressure
        for i in range(self.size - count):
            (<Link>self.link_items[i]).prepare(time, time_step)
            flow = 0 if (<Link>self.link_items[i]).shut else (<Link>self.link_items[i]).flow
            self.state[count + i] = self.anchor[count + i] = flow * self.impedance

        if not self._quickly() and not self._newton(0) and not self._relax():
            for i in range(self.size):
                if not fabs(self.error[i]) <= fabs(self.error[self.culprit]):
                    self.culprit = i
            return NO_SOLUTION
        for i in range(count):
            if fabs(self.state[i]) > RUNAWAY_PRESSURE:
                self.culprit = i
                return RUNAWAY
            (<Junction>self.junction_items[i]).accept(step, self.state[i], self.impedance)
        for i in range(self.size - count):
            flow = 0 if (<Link>self.link_items[i]).shut else self.state[count + i] / self.impedance
            if flow < (<Link>self.link_items[i]).least_flow + 2 * TOLERANCE / self.impedance:
                flow = (<Link>self.link_items[i]).least_flow
            (<Link>self.link_items[i]).flow = flow
            (<Link>self.link_items[i]).accept(time, time_step, self.state[self.link_ends[i, 0]])
        return SOLVED

    cdef double _evaluate(self, double damping) noexcept nogil:
        """Fill `error` and `jacobian` at `state`, held to `anchor` by `damping`. Returns the error's squared norm."""
        cdef Py_ssize_t i, row, start, end, count = self.junction_count
        cdef double flow, slope, starvation, law, room, by_flow, by_law, by_outflow, by_start, by_end, norm = 0
        cdef double admittance = 1 / self.impedance
        memset(&self.jacobian[0, 0], 0, self.size * self.size * sizeof(double))
        memset(&self.outflow[0], 0, count * sizeof(double))
        for i in range(self.size - count):
            row, start, end = count + i, self.link_ends[i, 0], self.link_ends[i, 1]
            flow = self.state[row] * admittance
            self.outflow[start] += flow
            self.outflow[end] -= flow
            if (<Link>self.link_items[i]).shut:
                self.error[row], self.jacobian[row, row] = self.state[row], 1
                continue
            law = (<Link>self.link_items[i]).drop(flow, &slope)
            law -= useful_fall(<Link>self.link_items[i], self.state[start], self.state[end], &by_start, &by_end)
            # A device can take from a drained junction only what reaches it: a starved pump loses its head.
            starvation = (<Junction>self.junction_items[start if flow > 0 else end]).starvation
            law += starvation * self.state[row]
            law += LINK_INERTIA * (flow - (<Link>self.link_items[i]).flow) * self.impedance
            law += damping * (self.state[row] - self.anchor[row])
            by_flow, by_law = 0, 1
            if (<Link>self.link_items[i]).least_flow > -INFINITY:
                room = (flow - (<Link>self.link_items[i]).least_flow) * self.impedance
                law = complement(room, law, 0, self.sharp, &by_flow, &by_law)
            self.error[row] = law
            self.jacobian[row, row] = by_flow + by_law * (slope * admittance + starvation + LINK_INERTIA + damping)
            self.jacobian[row, start] -= by_law * by_start
            self.jacobian[row, end] -= by_law * by_end
        for i in range(count):
            flow = self.outflow[i] + damping * (self.state[i] - self.anchor[i]) * admittance
            self.error[i] = (<Junction>self.junction_items[i]).imbalance(
                self.state[i], flow, self.impedance, self.sharp, &slope, &by_outflow
            )
            self.outflow[i] = by_outflow * admittance
            self.jacobian[i, i] = slope + damping * self.outflow[i]
        for i in range(self.size - count):
            start, end = self.link_ends[i, 0], self.link_ends[i, 1]
            self.jacobian[start, count + i] += self.outflow[start]
            self.jacobian[end, count + i] -= self.outflow[end]
        for i in range(self.size):
            norm += self.error[i] * self.error[i]
        return norm

    cdef bint _quickly(self) noexcept nogil:
        """A few full steps, which are enough unless something opens or shuts. Else `state` is left as it was."""
        cdef Py_ssize_t i
        self.sharp = True
        for _ in range(4):
            if self._evaluate(0) < TOLERANCE * TOLERANCE:
                return True
            if not self._solve_linear():
                break
            for i in range(self.size):
                self.state[i] -= self.change[i]
        self.sharp = False
        memcpy(&self.state[0], &self.anchor[0], self.size * sizeof(double))
        return False

    cdef bint _newton(self, double damping) noexcept nogil:
        """Shorten each step until it lowers the error. Ends with the laws last evaluated at `state`."""
        cdef double norm = self._evaluate(damping), before, length
        cdef Py_ssize_t i
        for _ in range(60):
            if norm < TOLERANCE * TOLERANCE:
                return True
            if not self._solve_linear():
                return False
            # Beside a wide tank, the last bit of the pressure can outweigh the tolerance.
            length = 0
            for i in range(self.size):
                length += fabs(self.change[i])
            if length < 1e-7:
                return True
            memcpy(&self.origin[0], &self.state[0], self.size * sizeof(double))
            before, length = norm, 1
            while not norm < before:
                if length < 1e-14:
                    return False
                for i in range(self.size):
                    self.state[i] = self.origin[i] - length * self.change[i]
                norm = self._evaluate(damping)
                length /= 2
        return False

    cdef bint _relax(self) noexcept nogil:
        """Creep from the last step's solution to a stable new one, as if the devices had inertia and storage.

        This crosses the hump of a pump curve, where Newton's method alone stalls.
        """
        cdef double damping = 1
        cdef size_t size = self.size * sizeof(double)
        for _ in range(500):
            memcpy(&self.state[0], &self.anchor[0], size)
            if not self._newton(damping):
                damping *= 8
                continue
            memcpy(&self.anchor[0], &self.state[0], size)
            if self._newton(0):
                return True
            damping /= 2
        self._evaluate(0)
        return False

    cdef bint _solve_linear(self) noexcept nogil:
        """jacobian · change = error, by elimination with partial pivoting. A call to LAPACK would cost more."""
        cdef Py_ssize_t i, j, k, pivot, n = self.size
        cdef double* a = &self.jacobian[0, 0]
        cdef double* x = &self.change[0]
        cdef double factor
        memcpy(x, &self.error[0], n * sizeof(double))
        for k in range(n):
            pivot = k
            for i in range(k + 1, n):
                if fabs(a[i * n + k]) > fabs(a[pivot * n + k]):
                    pivot = i
            if not fabs(a[pivot * n + k]) > 0:
                return False
            if pivot != k:
                x[k], x[pivot] = x[pivot], x[k]
                for j in range(k, n):
                    a[k * n + j], a[pivot * n + j] = a[pivot * n + j], a[k * n + j]
            a[k * n + k] = 1 / a[k * n + k]
            for i in range(k + 1, n):
                if a[i * n + k] != 0:
                    factor = a[i * n + k] * a[k * n + k]
                    x[i] -= factor * x[k]
                    for j in range(k + 1, n):
                        a[i * n + j] -= factor * a[k * n + j]
        for k in range(n - 1, -1, -1):
            for j in range(k + 1, n):
                x[k] -= a[k * n + j] * x[j]
            x[k] *= a[k * n + k]
        return True
