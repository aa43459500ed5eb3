"""Steps of any length while the liquid's inertia plays no part. docs/theory.md gives the reasoning.

The whole network is solved at once for the end of each step, by backward Euler and Newton's method. The unknowns of
that system are the junctions, the links and the pockets of air, as each pipe's own nodes are eliminated first.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

import numpy as np

from oleoduc._engine.air cimport Air
from oleoduc._engine.chain cimport (
    CONSTANT, FIRST_END, FIRST_POCKET, MOST_POCKETS, Chain, Change, Level, begin, move
)
from oleoduc._engine.control cimport Control
from oleoduc._engine.controller cimport Controller
from oleoduc._engine.device cimport Link, Outlet, items
from oleoduc._engine.grid cimport address
from oleoduc._engine.junction cimport Junction, accept, prepare
from oleoduc._engine.linear cimport solve_linear
from oleoduc._engine.recorder cimport Recorder
from oleoduc._engine.signals cimport Occurrences
from oleoduc._engine.site cimport Unknown, shortfall
from oleoduc._engine.vent cimport ATMOSPHERE

cdef double TOLERANCE = 10  # Pa: Newton's last step, which leaves an error of its square
cdef int MOST_ITERATIONS = 30, MOST_CORRECTIONS = 20
cdef double FILLED_IN_STEP = 0.25  # of a node's size
STEP_IN_RUN = 0.01  # of the time since the last event
cdef double BEND_IN_ERROR = 0.02  # the errors of many steps add up


@cython.final
cdef class ImplicitLoop:
    cdef tuple chains, junctions, links, controllers, controls, happenings, arrays
    cdef PyObject** chain_items
    cdef PyObject** controller_items
    cdef PyObject** control_items
    cdef PyObject** happening_items
    cdef Py_ssize_t chain_count, junction_count, link_count, controller_count, control_count, happening_count
    cdef Py_ssize_t pocket_count, size, happened
    cdef Air air
    cdef Recorder recorder
    cdef const Py_ssize_t[:, ::1] chain_ends
    cdef Unknown* unknowns  # the junctions, and then the links
    cdef Level* levels  # of the junctions
    cdef double* pockets  # their absolute pressures
    cdef double* voids  # by pocket: its volume, and then the change of that by each unknown
    cdef double* rows  # scratch, by pocket and column
    cdef double* matrix
    cdef double* vector
    cdef double time_step, impedance, error, error_in_voids, step_in_run
    cdef Py_ssize_t stride, shortest, length, origin
    cdef bint is_first
    cdef readonly Py_ssize_t step, longest, iterations
    cdef readonly bint is_stopped  # the step after `step` needs the waves. Its trial has left the state spoilt.

    def __init__(
        self, chains, chain_ends, junctions, links, link_ends, controllers, controls, air, happenings,
        Recorder recorder, double impedance, double time_step,
    ):
        """The ends are pairs of places in `junctions`. It stops for any of `happenings`, which are Occurrences."""
        cdef Py_ssize_t i, start, end, most
        self.chains, self.junctions, self.links = tuple(chains), tuple(junctions), tuple(links)
        self.controllers, self.controls, self.happenings = tuple(controllers), tuple(controls), tuple(happenings)
        self.chain_items, self.chain_count = items(self.chains), len(chains)
        self.controller_items, self.controller_count = items(self.controllers), len(controllers)
        self.control_items, self.control_count = items(self.controls), len(controls)
        self.happening_items, self.happening_count = items(self.happenings), len(happenings)
        self.junction_count, self.link_count = len(junctions), len(links)
        self.air, self.recorder, self.impedance, self.time_step = air, recorder, impedance, time_step
        self.chain_ends = np.array(chain_ends, np.intp).reshape(-1, 2)
        most = len(junctions) + len(links) + MOST_POCKETS
        self.arrays = a = (
            np.zeros(most * sizeof(Unknown), np.uint8),
            np.zeros(most * sizeof(Level), np.uint8),
            np.zeros(MOST_POCKETS),
            np.zeros((MOST_POCKETS, most + 1)),
            np.zeros((MOST_POCKETS, FIRST_POCKET + MOST_POCKETS)),
            np.zeros((most + 1, most)),
        )
        self.unknowns, self.levels = <Unknown*>address(a[0]), <Level*>address(a[1])
        self.pockets, self.voids, self.rows = <double*>address(a[2]), <double*>address(a[3]), <double*>address(a[4])
        self.vector = <double*>address(a[5])
        self.matrix = self.vector + most
        for i, owner in enumerate(self.junctions + self.links):
            self.unknowns[i].owner = <PyObject*>owner
        for i, (start, end) in enumerate(link_ends, len(junctions)):
            self.unknowns[i].start, self.unknowns[i].end = self.unknowns + start, self.unknowns + end

    def start(
        self, Py_ssize_t step, Py_ssize_t stride, Py_ssize_t shortest, Py_ssize_t origin, double error,
        double error_in_voids,
    ):
        """Its steps are multiples of `stride`, and none is under `shortest`. `origin` is the step of the last event.

        Returns the ripple that a step may smooth away.
        """
        cdef Change change
        self.step, self.stride, self.shortest, self.length, self.origin = step, stride, shortest, shortest, origin
        self.error, self.error_in_voids, self.happened = error, error_in_voids, self._happened()
        self.is_first, self.step_in_run = True, STEP_IN_RUN
        self._begin(0, self.time_step, False)
        self._judge(self.time_step, &change)
        return self._allowed(&change)

    def run_to(self, Py_ssize_t first, Py_ssize_t last):
        """Advance to step `first` or past it, but not past `last`, unless it is stopped. The pipes get their waves."""
        cdef Py_ssize_t i
        with nogil:
            while self.step < first and not self.is_stopped:
                self.is_stopped = not self._advance(last - self.step)
            for i in range(self.chain_count):
                (<Chain>self.chain_items[i]).send_waves()

    cdef Py_ssize_t _happened(self) noexcept nogil:
        cdef Py_ssize_t i, count = 0
        for i in range(self.happening_count):
            count += (<Occurrences>self.happening_items[i]).count
        return count

    cdef bint _advance(self, Py_ssize_t most) noexcept nogil:
        """One step, as long as its changes allow."""
        cdef Py_ssize_t steps
        cdef double excess, allowed, time_step
        cdef Change change
        if self.air is not None and self.air.gather(self.step * self.time_step) > MOST_POCKETS:
            return False
        while True:
            steps = min(self.length, most)
            time_step, excess = steps * self.time_step, 4
            if self._solve((self.step + steps) * self.time_step, time_step):
                self._judge(time_step, &change)
                allowed = self._allowed(&change)
                if self.is_first:
                    change.bend = 0  # there is no trend to bend from
                excess = max(change.filled / FILLED_IN_STEP, change.flow)
                excess = max(excess, sqrt(change.bend / (allowed if allowed > self.error else BEND_IN_ERROR * allowed)))
                if change.boils or change.closure > self.error or max(change.inertial, change.bend / 2) > allowed:
                    excess = max(excess, 4)
                elif steps <= self.shortest and change.filled < 4 * FILLED_IN_STEP:
                    excess = min(excess, 2)
                elif change.crosses:
                    excess = max(excess, 4)
                if excess <= 2:
                    break
            if steps <= self.shortest:
                return False
            self._set_length(steps / min(excess, 8))
        self._accept(self.step + steps, steps)
        if self._happened() != self.happened:
            return False
        self.step, self.longest, self.is_first = self.step + steps, max(self.longest, steps), False
        self._set_length(min(steps / max(excess, 1e-9), 2 * self.length, self.step_in_run * (self.step - self.origin)))
        return True

    cdef inline void _set_length(self, double steps) noexcept nogil:
        self.length = max(<Py_ssize_t>(steps / self.stride) * self.stride, self.shortest)

    cdef inline double _allowed(self, const Change* change) noexcept nogil:
        """The end of a void moves a node at a time, which no step can make smooth."""
        return self.error_in_voids + change.stair if self._has_void() else self.error

    cdef bint _has_void(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.chain_count):
            if (<Chain>self.chain_items[i]).pipe.has_cavity:
                return True
        return False

    cdef void _judge(self, double time_step, Change* change) noexcept nogil:
        cdef Py_ssize_t i
        cdef const Level* level
        cdef double allowed = (self.error_in_voids if self._has_void() else self.error) / 2
        memset(change, 0, sizeof(Change))
        for i in range(self.chain_count):
            (<Chain>self.chain_items[i]).judge(time_step, allowed, change)
        for i in range(self.junction_count):
            level = self.levels + i
            if level.void <= 0 and (<Junction>self.unknowns[i].owner).pipe_count == 0:
                change.closure = max(change.closure, self.impedance * level.last_void / time_step)

    cdef void _begin(self, double time, double time_step, bint with_devices) noexcept nogil:
        cdef Py_ssize_t i, pocket = 0
        cdef Unknown* it
        cdef Level* level
        self.pocket_count = self.air.pocket_count if with_devices and self.air is not None else 0
        self.size = self.junction_count + self.link_count + self.pocket_count
        for i in range(self.pocket_count):
            self.pockets[i] = self.air.pockets[i].absolute
        for i in range(self.controller_count if with_devices else 0):
            (<Controller>self.controller_items[i]).prepare(time, time_step)
        for i in range(self.junction_count):
            it, level = self.unknowns + i, self.levels + i
            if with_devices:
                prepare(<Junction>it.owner, time, time_step, True)
            if self.pocket_count:
                pocket = self.air.pocket_at(i)
            level.last_pressure, level.last_void = (<Junction>it.owner).pressure, (<Junction>it.owner).cavity
            level.size = (<Junction>it.owner).volume
            begin(level, -INFINITY if (<Junction>it.owner).imposed else (<Junction>it.owner).vapour_limit, pocket)
        for it in self.unknowns[self.junction_count:self.junction_count + (self.link_count if with_devices else 0)]:
            (<Link>it.owner).prepare(time, time_step)
            it.value = (<Link>it.owner).flow
        for i in range(self.chain_count):
            (<Chain>self.chain_items[i]).begin(self.air, FIRST_POCKET + self.pocket_count)
        self._set_ends()

    cdef void _set_ends(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef int end
        for i in range(self.chain_count):
            for end in range(2):
                (<Chain>self.chain_items[i]).set_end(end, self.levels + self.chain_ends[i, end])

    cdef bint _solve(self, double time, double time_step) noexcept nogil:
        """As in a site, each controller in turn finds its position with the others held."""
        cdef Py_ssize_t i = 0, content = 0
        cdef Unknown* it
        self._begin(time, time_step, True)
        if not self._newton(time_step):
            return False
        for _ in range(MOST_CORRECTIONS * self.controller_count):
            if (<Controller>self.controller_items[i]).correct(time):
                content = 0
                for it in self.unknowns[self.junction_count:self.junction_count + self.link_count]:
                    (<Link>it.owner).follow(time)
                if not self._newton(time_step):
                    return False
                continue
            content, i = content + 1, (i + 1) % self.controller_count
            if content == self.controller_count:
                break
            (<Controller>self.controller_items[i]).forget()
        return content == self.controller_count

    cdef bint _newton(self, double time_step) noexcept nogil:
        """Ends with the devices' laws last evaluated at the solution."""
        cdef Py_ssize_t i
        cdef double size
        for _ in range(MOST_ITERATIONS):
            self.iterations += 1
            self._add_devices(time_step)
            memset(self.voids, 0, self.pocket_count * (self.size + 1) * sizeof(double))
            for i in range(self.chain_count):
                self._add_pipe(i, time_step)
            for i in range(self.pocket_count):
                self._add_pocket(i, time_step)
            if not solve_linear(self.matrix, self.vector, self.size):
                return False
            size = self._move()
            if size < TOLERANCE:
                self._add_devices(time_step)
                return True
            if not size < INFINITY:
                return False
        return False

    cdef inline void _by_pressure(self, double* row, Py_ssize_t junction, double slope) noexcept nogil:
        cdef const Level* level = self.levels + junction
        if not level.is_open:
            row[junction] += slope
        elif level.pocket:
            row[self.junction_count + self.link_count + level.pocket - FIRST_POCKET] += slope

    cdef void _add_devices(self, double time_step) noexcept nogil:
        """Start the equations, each in Pa: a junction's is of its net outflow. `vector` has their errors, negated."""
        cdef Py_ssize_t i, j, n = self.size
        cdef Unknown* it
        cdef Unknown* source
        cdef const Level* level
        cdef double* row
        cdef double flow, slope, fill, error, impedance = self.impedance
        cdef PyObject* outlet
        memset(self.matrix, 0, n * n * sizeof(double))
        for i in range(self.junction_count):
            it, level, row = self.unknowns + i, self.levels + i, self.matrix + i * n
            it.value = (<Junction>it.owner).trial = level.pressure
            fill = 1 - level.void / level.size
            it.starvation = impedance * (0.9 / fill - 1) ** 2 if fill < 0.9 else 0
            it.give = impedance * 1.8 * (0.9 / fill - 1) / (fill * fill * level.size) if fill < 0.9 else 0
            it.by_value = (<Junction>it.owner).storage / time_step
            it.outflow = it.by_value * (level.pressure - level.last_pressure)
            it.outflow -= (level.void - level.last_void) / time_step
            for j in range((<Junction>it.owner).outlet_count):
                outlet = (<Junction>it.owner).outlet_items[j]
                flow = (<Outlet>outlet).trial_flow = (<Outlet>outlet).draw(level.pressure, &slope)
                it.outflow += flow
                it.by_value += slope
            if (<Junction>it.owner).imposed:
                row[i], self.vector[i] = 1, (<Junction>it.owner).boundary_value - level.pressure
                continue
            self._by_pressure(row, i, impedance * it.by_value)
            row[i] += impedance / time_step if level.is_open else 0
            self.vector[i] = impedance * ((<Junction>it.owner).boundary_value - it.outflow)
        for i in range(self.junction_count, self.junction_count + self.link_count):
            it, row = self.unknowns + i, self.matrix + i * n
            if (<Link>it.owner).shut:
                it.value = 0
            (<Link>it.owner).trial = it.value
            self._add_flow(it.start - self.unknowns, i, 1)
            self._add_flow(it.end - self.unknowns, i, -1)
            row[i], self.vector[i] = impedance, 0
            if (<Link>it.owner).shut:
                continue
            error = shortfall(<Link>it.owner, it, impedance)
            if (it.value - (<Link>it.owner).least_flow) * impedance < error:  # its check valve holds it
                self.vector[i] = ((<Link>it.owner).least_flow - it.value) * impedance
                continue
            row[i], self.vector[i], source = it.by_value, -error, it.start if it.value > 0 else it.end
            row[source - self.unknowns] -= source.give * it.value
            self._by_pressure(row, it.start - self.unknowns, it.by_start)
            self._by_pressure(row, it.end - self.unknowns, it.by_end)

    cdef inline void _add_flow(self, Py_ssize_t junction, Py_ssize_t link, double sense) noexcept nogil:
        self.unknowns[junction].outflow += sense * self.unknowns[link].value
        if not (<Junction>self.unknowns[junction].owner).imposed:
            self.matrix[junction * self.size + link] += sense * self.impedance
            self.vector[junction] -= sense * self.impedance * self.unknowns[link].value

    cdef inline Py_ssize_t _unknown(self, Py_ssize_t chain, Py_ssize_t column) noexcept nogil:
        if column < FIRST_POCKET:
            return self.chain_ends[chain, column - FIRST_END]
        return self.junction_count + self.link_count + column - FIRST_POCKET

    cdef void _add_pipe(self, Py_ssize_t number, double time_step) noexcept nogil:
        cdef PyObject* chain = self.chain_items[number]
        cdef Py_ssize_t junction, column, pocket, width = (<Chain>chain).width
        cdef double* row
        cdef int end
        (<Chain>chain).condense(time_step)
        for end in range(2):
            junction = self.chain_ends[number, end]
            if (<Junction>self.unknowns[junction].owner).imposed:
                continue
            (<Chain>chain).drawn(end, time_step, self.rows)
            self.vector[junction] -= self.impedance * self.rows[CONSTANT]
            for column in range(FIRST_END, width):
                self.matrix[junction * self.size + self._unknown(number, column)] += self.impedance * self.rows[column]
        if width == FIRST_POCKET:
            return
        memset(self.rows, 0, (width - FIRST_POCKET) * width * sizeof(double))
        (<Chain>chain).add_voids(self.rows)
        for pocket in range(width - FIRST_POCKET):
            row = self.voids + pocket * (self.size + 1)
            row[0] += self.rows[pocket * width + CONSTANT]
            for column in range(FIRST_END, width):
                row[1 + self._unknown(number, column)] += self.rows[pocket * width + column]

    cdef void _add_pocket(self, Py_ssize_t pocket, double time_step) noexcept nogil:
        """Its voids hold its air, unless the liquid boils first."""
        cdef Py_ssize_t i, own = self.junction_count + self.link_count + pocket
        cdef double* voids = self.voids + pocket * (self.size + 1)
        cdef double* row = self.matrix + own * self.size
        cdef double absolute = self.pockets[pocket], pressure = absolute - self.air.pockets[pocket].deficit
        cdef double air = self.air.air_at(self.air.pockets + pocket, absolute, time_step)
        cdef double nudge = 1e-3 if absolute > ATMOSPHERE else -1e-3
        for i in range(self.junction_count):
            if self.levels[i].is_open and self.levels[i].pocket == FIRST_POCKET + pocket:
                voids[0] += self.levels[i].void
                voids[1 + i] -= 1
        cdef double error = voids[0] * pressure - air
        if absolute <= self.air.pockets[pocket].least and error > 0:
            row[own], self.vector[own] = 1, 0
            return
        cdef double slope = (air - self.air.air_at(self.air.pockets + pocket, absolute + nudge, time_step)) / nudge
        slope += voids[0] + 1e-12
        for i in range(self.size):
            row[i] = voids[1 + i] * pressure / slope
        row[own] += 1
        self.vector[own] = -error / slope

    cdef double _move(self) noexcept nogil:
        """Take the step in `vector`, and return its size."""
        cdef Py_ssize_t i, first_pocket = self.junction_count + self.link_count
        cdef double changes[FIRST_POCKET + MOST_POCKETS]
        cdef double size = 0, before, after
        for i in range(self.pocket_count):
            before = self.pockets[i]
            after = min(max(before + self.vector[first_pocket + i], self.air.pockets[i].least), 2 * before)
            if (before - ATMOSPHERE) * (after - ATMOSPHERE) < 0:  # where the law of a vent turns
                after = ATMOSPHERE + (1e-6 if after > before else -1e-6)
            self.pockets[i], changes[FIRST_POCKET + i] = after, after - before
            size = max(size, fabs(after - before), 1e4 * fabs(after - before - self.vector[first_pocket + i]))
        changes[CONSTANT] = 1
        for i in range(self.chain_count):
            changes[FIRST_END] = self.vector[self.chain_ends[i, 0]]
            changes[FIRST_END + 1] = self.vector[self.chain_ends[i, 1]]
            size = max(size, (<Chain>self.chain_items[i]).move(changes))
        for i in range(self.junction_count):
            size = max(size, move(self.levels + i, self.vector[i], changes))
        for i in range(self.junction_count, first_pocket):
            self.unknowns[i].value += self.vector[i]
            size = max(size, fabs(self.vector[i]) * self.impedance)
        for i in range(self.size):
            if self.vector[i] != self.vector[i]:
                return INFINITY
        self._set_ends()
        return size

    cdef void _accept(self, Py_ssize_t step, Py_ssize_t steps) noexcept nogil:
        cdef Py_ssize_t i
        cdef int end
        cdef Unknown* it
        cdef double time = step * self.time_step, time_step = steps * self.time_step
        for i in range(self.chain_count):
            (<Chain>self.chain_items[i]).advance_to(step // self.stride, steps)
            for end in range(2):
                self.unknowns[self.chain_ends[i, end]].outflow -= (<Chain>self.chain_items[i]).delivered(end, time_step)
        if self.air is not None:
            self.air.press(self.pockets, time_step)
        for i in range(self.junction_count):
            it = self.unknowns + i
            if not (<Junction>it.owner).imposed:
                it.outflow = (self.levels[i].void - self.levels[i].last_void) / time_step
                if self.levels[i].void == 0:  # so that rounding leaves no trace of one
                    (<Junction>it.owner).cavity, (<Junction>it.owner).is_full, it.outflow = 0, False, 0
            (<Junction>it.owner).trial_outflow = it.outflow
            accept(<Junction>it.owner, step, time, it.value, self.impedance)
        for it in self.unknowns[self.junction_count:self.junction_count + self.link_count]:
            (<Link>it.owner).flow = it.value
            if (it.value - (<Link>it.owner).least_flow) * self.impedance < 2e-3:
                (<Link>it.owner).flow = (<Link>it.owner).least_flow
            (<Link>it.owner).accept(time, time_step, it.start.value)
        for i in range(self.controller_count):
            (<Controller>self.controller_items[i]).accept(time)
        for i in range(self.chain_count):
            (<Chain>self.chain_items[i]).accept(time_step)
            if self.air is not None:  # which reads the full nodes from their waves
                (<Chain>self.chain_items[i]).send_waves()
        if self.air is not None:
            self.air.measure(time)
        self.recorder.sample(0)
        for i in range(self.control_count):
            (<Control>self.control_items[i]).after(time, time_step)
        self.recorder.end_span(step - steps, step)
