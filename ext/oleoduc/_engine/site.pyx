"""The devices at one place, solved together by a safeguarded Newton iteration."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

import numpy as np

from oleoduc._engine.controller cimport Controller
from oleoduc._engine.device cimport Link, items
from oleoduc._engine.junction cimport Junction, accept, complement, imbalance, prepare
from oleoduc._engine.linear cimport solve_linear

cdef double TOLERANCE = 1e-3  # Pa
cdef double RUNAWAY_PRESSURE = 1e9
cdef int MOST_CORRECTIONS = 60  # of each controller, in a step


cdef inline void carry(Unknown* link, double flow) noexcept nogil:
    link.start.outflow += flow
    link.end.outflow -= flow


cdef inline void take_off(Unknown* link, double change) noexcept nogil:
    """Lower a link's flow, and let the pressures at its ends follow."""
    link.value -= change
    link.start.change -= link.start.give * change
    link.end.change += link.end.give * change


cdef inline double unexplained(const Unknown* link) noexcept nogil:
    """What is left of a link's error once the pressures at its ends have changed."""
    return link.error - link.by_start * link.start.change - link.by_end * link.end.change


cdef inline double stiffness(const Unknown* link) noexcept nogil:
    """The derivative of a link's error by its flow, with the pressures following."""
    return link.by_value - link.by_start * link.start.give + link.by_end * link.end.give


cdef inline double coupling(const Unknown* link, const Unknown* other) noexcept nogil:
    """The same, by the flow of another link."""
    cdef double total = 0
    if link.start == other.start:
        total -= link.by_start * link.start.give
    if link.start == other.end:
        total += link.by_start * link.start.give
    if link.end == other.start:
        total -= link.by_end * link.end.give
    if link.end == other.end:
        total += link.by_end * link.end.give
    return total


cdef void* address(array):
    return <void*><size_t>array.ctypes.data


@cython.final
cdef class Site:
    def __init__(self, junctions, links, link_ends, controllers, double impedance):
        """`link_ends` holds each link's first and second junction, by their place in `junctions`."""
        cdef Py_ssize_t i, start, end
        self.junction_count, self.link_count, self.size = len(junctions), len(links), len(junctions) + len(links)
        self.impedance, self.admittance = impedance, 1 / impedance
        unknowns = np.zeros(self.size * sizeof(Unknown), np.uint8)
        free_links, equations = np.zeros(self.size, np.intp), np.zeros((self.size + 1, self.size))
        self.owners = (*junctions, *links, unknowns, free_links, equations)
        self.junctions, self.free_links = <Unknown*>address(unknowns), <Unknown**>address(free_links)
        self.links, self.vector = self.junctions + self.junction_count, <double*>address(equations)
        self.matrix = self.vector + self.size
        for i in range(self.size):
            self.junctions[i].owner = <PyObject*>self.owners[i]
        for i, (start, end) in enumerate(link_ends):
            self.links[i].start, self.links[i].end = self.junctions + start, self.junctions + end
        self.controllers = tuple(controllers)
        self.controller_items, self.controller_count = items(self.controllers), len(controllers)

    cdef Outcome advance(self, Py_ssize_t step, double time_step) noexcept nogil:
        cdef Unknown* it
        cdef double time = step * time_step, flow
        cdef Py_ssize_t i
        for i in range(self.controller_count):
            (<Controller>self.controller_items[i]).prepare(time, time_step)
        for it in self.junctions[:self.junction_count]:
            it.value = prepare(<Junction>it.owner, time, time_step, False)
            it.outflow, it.starvation = 0, (<Junction>it.owner).starvation * self.impedance
        for it in self.links[:self.link_count]:
            (<Link>it.owner).prepare(time, time_step)
            it.value = it.anchor = 0 if (<Link>it.owner).shut else (<Link>it.owner).flow

        if not (self._quickly() or self._carefully()) or not self._regulate(time):
            return NO_SOLUTION
        for it in self.junctions[:self.junction_count]:
            if fabs(it.value) > RUNAWAY_PRESSURE:
                self.culprit = it - self.junctions
                return RUNAWAY
            accept(<Junction>it.owner, step, time, it.value, self.impedance)
        for it in self.links[:self.link_count]:
            flow = 0 if (<Link>it.owner).shut else it.value
            if flow < (<Link>it.owner).least_flow + 2 * TOLERANCE * self.admittance:
                flow = (<Link>it.owner).least_flow
            (<Link>it.owner).flow = flow
            (<Link>it.owner).accept(time, time_step, it.start.value)
        for i in range(self.controller_count):
            (<Controller>self.controller_items[i]).accept(time)
        return SOLVED

    cdef inline bint _regulate(self, double time) noexcept nogil:
        """Each controller in turn finds its position with the others held, until none has to move."""
        cdef Py_ssize_t i = 0, content = 0
        if self.controller_count:
            self._show_trial()
        for _ in range(MOST_CORRECTIONS * self.controller_count):
            if (<Controller>self.controller_items[i]).correct(time):
                content = 0
                if not self._solve_again(time):
                    return False
                self._show_trial()
                continue
            content, i = content + 1, i + 1 if i + 1 < self.controller_count else 0
            if content == self.controller_count:
                return True
            (<Controller>self.controller_items[i]).forget()
        for i in range(self.controller_count):  # each goes on from where these readings take it
            (<Controller>self.controller_items[i]).respond(time)
        return True

    cdef inline void _show_trial(self) noexcept nogil:
        cdef Unknown* it
        for it in self.junctions[:self.junction_count]:
            (<Junction>it.owner).trial = it.value
        for it in self.links[:self.link_count]:
            (<Link>it.owner).trial = it.value

    cdef bint _solve_again(self, double time) noexcept nogil:
        """From the last trial, after an actuator has moved."""
        cdef Unknown* it
        for it in self.junctions[:self.junction_count]:
            it.outflow = 0
        for it in self.links[:self.link_count]:
            (<Link>it.owner).follow(time)
            it.anchor = (<Link>it.owner).flow
            if (<Link>it.owner).shut:
                it.value = it.anchor = 0
        return self._quickly() or self._carefully()

    cdef bint _quickly(self) noexcept nogil:
        """A few full steps, which are enough unless much opens or shuts at once."""
        cdef Unknown* it
        cdef Py_ssize_t count
        cdef double norm, error, room, impedance = self.impedance
        cdef bint seating
        for _ in range(4):
            norm, count, seating = 0, 0, False
            for it in self.links[:self.link_count]:
                it.change = 0
                if (<Link>it.owner).shut:
                    continue
                carry(it, it.value)
                error = shortfall(<Link>it.owner, it, impedance)
                room = it.value - (<Link>it.owner).least_flow
                if room * impedance < error:  # its check valve holds it
                    it.change, error = room, room * impedance
                    seating |= room != 0
                else:
                    it.error, self.free_links[count] = error, it
                    count += 1
                norm += error * error
            for it in self.junctions[:self.junction_count]:
                it.error = imbalance(
                    <Junction>it.owner, it.value, it.outflow, impedance, True, &it.by_value, &it.by_outflow
                )
                norm += it.error * it.error
            if norm < TOLERANCE * TOLERANCE:
                return True

            for it in self.junctions[:self.junction_count]:
                it.change, it.give = it.error / it.by_value, it.by_outflow / it.by_value
            if seating:
                for it in self.links[:self.link_count]:
                    take_off(it, it.change)
            if not self._step_by_flows(count):
                return False
            for it in self.junctions[:self.junction_count]:
                it.value -= it.change
                it.outflow = 0
        return False

    cdef inline bint _step_by_flows(self, Py_ssize_t count) noexcept nogil:
        """Each pressure follows from the flows at its junction, which leaves an equation for each free link alone."""
        cdef Unknown** free = self.free_links
        cdef Py_ssize_t i, j
        cdef double a, b, c, d, first, second, scale
        if count == 1:
            take_off(free[0], unexplained(free[0]) / stiffness(free[0]))
        elif count == 2:
            a, b = stiffness(free[0]), coupling(free[0], free[1])
            c, d = coupling(free[1], free[0]), stiffness(free[1])
            first, second, scale = unexplained(free[0]), unexplained(free[1]), 1 / (a * d - b * c)
            take_off(free[0], (d * first - b * second) * scale)
            take_off(free[1], (a * second - c * first) * scale)
        elif count:
            for i in range(count):
                self.vector[i] = unexplained(free[i])
                for j in range(count):
                    self.matrix[i * count + j] = stiffness(free[i]) if i == j else coupling(free[i], free[j])
            if not solve_linear(self.matrix, self.vector, count):
                return False
            for i in range(count):
                take_off(free[i], self.vector[i])
        return True

    cdef bint _carefully(self) noexcept nogil:
        """Start again from the last step's solution, and name the culprit if that fails too."""
        cdef Unknown* it
        for it in self.junctions[:self.junction_count]:
            it.value = it.anchor = (<Junction>it.owner).pressure
        for it in self.links[:self.link_count]:
            it.value = it.anchor
        if self._newton(0) or self._relax():
            return True
        for it in self.junctions[:self.size]:
            if not fabs(it.error) <= fabs(self.junctions[self.culprit].error):
                self.culprit = it - self.junctions
        return False

    cdef double _evaluate(self, double damping) noexcept nogil:
        """Smooth errors and their derivatives, with `damping` towards the anchors. Returns the sum of their squares."""
        cdef Unknown* it
        cdef double room, by_room, by_law, flow, norm = 0, impedance = self.impedance
        for it in self.junctions[:self.junction_count]:
            it.outflow = 0
        for it in self.links[:self.link_count]:
            carry(it, it.value)
            if (<Link>it.owner).shut:
                it.error, it.by_value, it.by_start, it.by_end = it.value * impedance, impedance, 0, 0
                continue
            it.error = shortfall(<Link>it.owner, it, impedance) + damping * (it.value - it.anchor) * impedance
            it.by_value += damping * impedance
            if (<Link>it.owner).least_flow > -INFINITY:
                room = (it.value - (<Link>it.owner).least_flow) * impedance
                it.error = complement(room, it.error, 0, False, &by_room, &by_law)
                it.by_value = by_room * impedance + by_law * it.by_value
                it.by_start *= by_law
                it.by_end *= by_law
        for it in self.junctions[:self.junction_count]:
            flow = it.outflow + damping * (it.value - it.anchor) * self.admittance
            it.error = imbalance(<Junction>it.owner, it.value, flow, impedance, False, &it.by_value, &it.by_outflow)
            it.by_value += damping * it.by_outflow * self.admittance
        for it in self.junctions[:self.size]:
            norm += it.error * it.error
        return norm

    cdef bint _find_change(self) noexcept nogil:
        """Newton's step from all the equations at once, which holds however little a junction stores.

        It is left in `vector` too, with the flows scaled to Pa.
        """
        cdef Py_ssize_t i, start, end, n = self.size
        cdef Unknown* it
        cdef double* a = self.matrix
        memset(a, 0, n * n * sizeof(double))
        for i in range(n):
            self.vector[i], a[i * n + i] = self.junctions[i].error, self.junctions[i].by_value
        for it in self.links[:self.link_count]:
            i, start, end = it - self.junctions, it.start - self.junctions, it.end - self.junctions
            a[i * n + i] *= self.admittance
            a[i * n + start] += it.by_start
            a[i * n + end] += it.by_end
            a[start * n + i] += it.start.by_outflow * self.admittance
            a[end * n + i] -= it.end.by_outflow * self.admittance
        if not solve_linear(a, self.vector, n):
            return False
        for i in range(n):
            self.junctions[i].change = self.vector[i] * (1 if i < self.junction_count else self.admittance)
        return True

    cdef bint _newton(self, double damping) noexcept nogil:
        """Shorten each step until it lowers the error. Ends with the laws last evaluated at the values."""
        cdef double norm = self._evaluate(damping), before, length
        cdef Unknown* it
        cdef Py_ssize_t i
        for _ in range(60):
            if norm < TOLERANCE * TOLERANCE:
                return True
            if not self._find_change():
                return False
            # Beside a wide tank, the last bit of the pressure can outweigh the tolerance.
            length = 0
            for i in range(self.size):
                length += fabs(self.vector[i])
            if length < 1e-7:
                return True
            for it in self.junctions[:self.size]:
                it.origin = it.value
            before, length = norm, 1
            while not norm < before:
                if length < 1e-14:
                    return False
                for it in self.junctions[:self.size]:
                    it.value = it.origin - length * it.change
                norm = self._evaluate(damping)
                length /= 2
        return False

    cdef bint _relax(self) noexcept nogil:
        """Creep from the last step's solution to a stable new one, as if the devices had inertia and storage.

        This crosses the hump of a pump curve, where Newton's method alone stalls.
        """
        cdef double damping = 1
        cdef Unknown* it
        for _ in range(500):
            for it in self.junctions[:self.size]:
                it.value = it.anchor
            if not self._newton(damping):
                damping *= 8
                continue
            for it in self.junctions[:self.size]:
                it.anchor = it.value
            if self._newton(0):
                return True
            damping /= 2
        self._evaluate(0)
        return False
