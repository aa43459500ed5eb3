"""The places that can hold air, and how each is read and given a pressure."""

cimport cython
from libc.math cimport INFINITY, isnan

import numpy as np

from oleoduc._engine.cavity cimport Side, Void, cushion, pipe_side
from oleoduc._engine.device cimport Link, items
from oleoduc._engine.grid cimport address, swept_pressure
from oleoduc._engine.junction cimport Junction
from oleoduc._engine.layout cimport segment_at
from oleoduc._engine.node cimport Cell, open_cavity
from oleoduc._engine.pipe cimport Pipe
from oleoduc._engine.sweep cimport Nodes, Segment, instant_shear


cdef inline Stop* stop_from(Pipe pipe, Py_ssize_t i) noexcept nogil:
    """The first at or after that position."""
    cdef Py_ssize_t low = 0, high = pipe.stop_count - 1, middle
    while low < high:
        middle = (low + high) // 2
        if pipe.stops[middle].node < i:
            low = middle + 1
        else:
            high = middle
    return pipe.stops + low


cdef Response foresee_node(Pipe pipe, Py_ssize_t i, const Reading* last) noexcept nogil:
    """As advance_node will have it."""
    cdef const Nodes* nodes = &pipe.nodes
    cdef const Cell* cell = pipe.block.cells + i
    cdef const Segment* before = segment_at(&pipe.lattice, i - 1)
    cdef double conductance = 2 / before.impedance
    if is_large(last.volume, nodes.time_step * conductance, last.absolute):  # the last step will do, and is cheaper
        return Response(conductance, nodes.vapour_limit[i] - last.growth / conductance, 0)
    cdef const Segment* after = segment_at(&pipe.lattice, i)
    cdef double forward = nodes.forward[i - 1], backward = nodes.backward[i + 1], beside
    cdef Side left = Side(1 / before.impedance, 2 * forward), right = Side(1 / after.impedance, 2 * backward)
    cdef Void void = Void(nodes.vapour_limit[i], 1 - last.volume / last.size, -last.growth)
    if last.volume:
        left = pipe_side(before, pipe.wetted, forward, -cell.flow_before, instant_shear(before), &void)
        right = pipe_side(after, pipe.wetted, backward, cell.flow_after, instant_shear(after), &void)
    cdef Response it = Response(left.conductance + right.conductance, 0, 0)
    it.neutral = (left.conductance * left.source + right.conductance * right.source) / it.conductance
    if last.volume:
        it.neutral -= nodes.gas * last.size / last.volume
        beside = max(open_cavity(nodes, i - 1), open_cavity(nodes, i + 1))
        it.cushion = cushion(it.conductance, last.volume, beside, (before.crossing + after.crossing) / 2)
    return it


@cython.final
cdef class Spots:
    def __init__(self, junctions, vacuums, impedances, pipes, pipe_nodes, links, link_nodes):
        """The junctions are connected. `vacuums` and `impedances` are theirs, and the nodes are pairs of them."""
        grids = [(<Pipe>pipe).arrays["grid"] for pipe in pipes]
        for pipe in pipes:
            (<Pipe>pipe).meets_air = True
        sizes = [len(junctions), *[len(grid.vacuum) for grid in grids]]
        ways = [[] for _ in junctions]
        for number, node in enumerate(np.ravel(pipe_nodes)):
            ways[node].append(number)
        for number, node in enumerate(np.ravel(link_nodes)):
            ways[node].append(-1 - number)
        self.count, self.junction_count, self.most_neighbours = sum(sizes), len(junctions), max(2, *map(len, ways))
        limits = [(<Junction>junction).vapour_limit for junction in junctions]
        self.owners = o = (
            tuple(junctions),
            tuple(pipes),
            tuple(links),
            np.concatenate([vacuums, *[grid.vacuum for grid in grids]]),
            np.concatenate([limits, *[grid.vapour_limit for grid in grids]]),
            1 / np.array(impedances, float),
            np.repeat(np.arange(-1, len(pipes), dtype=np.intc), sizes),
            np.cumsum(sizes, dtype=np.intp),
            np.array(pipe_nodes, np.intp),
            np.array(link_nodes, np.intp),
            np.cumsum([0, *map(len, ways)], dtype=np.intp),
            np.array(sum(ways, []), np.intp),
        )
        self.junctions, self.pipes, self.links = items(o[0]), items(o[1]), items(o[2])
        self.vacuum, self.boiling = <double*>address(o[3]), <double*>address(o[4])
        self.least_conductance, self.pipe_of = <double*>address(o[5]), <int*>address(o[6])
        self.first_of, self.pipe_nodes = <Py_ssize_t*>address(o[7]), <Py_ssize_t*>address(o[8])
        self.link_nodes, self.way_starts = <Py_ssize_t*>address(o[9]), <Py_ssize_t*>address(o[10])
        self.ways = <Py_ssize_t*>address(o[11])

    def expect_air(self, Py_ssize_t number, positions):
        """Before the steady state is laid on a pipe: its voids at these positions hold air. Returns their spots."""
        cdef Pipe pipe = <Pipe>self.pipes[number]
        pipe.arrays["cells"]["has_air"][positions], pipe.arrays["has_cell"][positions] = 1, True
        return self.first_of[number] + positions

    cdef Py_ssize_t _next(self, Py_ssize_t pipe, Py_ssize_t i, int direction) noexcept nogil:
        i += direction
        if 0 < i < (<Pipe>self.pipes[pipe]).reaches:
            return self.first_of[pipe] + i
        return self.pipe_nodes[2 * pipe + (i > 0)]

    cdef Py_ssize_t neighbours(self, Py_ssize_t spot, Py_ssize_t* found) noexcept nogil:
        cdef Py_ssize_t way, count = 0, pipe = self.pipe_of[spot]
        cdef PyObject* link
        if pipe >= 0:
            found[0] = self._next(pipe, spot - self.first_of[pipe], -1)
            found[1] = self._next(pipe, spot - self.first_of[pipe], 1)
            return 2
        for way in self.ways[self.way_starts[spot]:self.way_starts[spot + 1]]:
            if way >= 0:
                found[count] = self._next(way // 2, way % 2 * (<Pipe>self.pipes[way // 2]).reaches, 1 - way % 2 * 2)
                count += 1
                continue
            link = self.links[(-1 - way) // 2]
            if not (<Link>link).shut and (<Link>link).flow > (<Link>link).least_flow:
                found[count] = self.link_nodes[(-1 - way) ^ 1]
                count += 1
        return count

    cdef bint is_free(self, Py_ssize_t spot) noexcept nogil:
        return spot >= self.junction_count or not (<Junction>self.junctions[spot]).imposed

    cdef Reading read(self, Py_ssize_t spot) noexcept nogil:
        cdef Reading it
        cdef PyObject* owner
        if spot < self.junction_count:
            owner = self.junctions[spot]
            it.volume = (<Junction>owner).cavity if (<Junction>owner).is_open else 0
            it.size, it.growth = (<Junction>owner).volume, -(<Junction>owner).filling if it.volume else 0
            it.absolute = (<Junction>owner).vapour_limit if it.volume else (<Junction>owner).pressure
            it.absolute -= self.vacuum[spot]
            return it
        owner = self.pipes[self.pipe_of[spot]]
        cdef Py_ssize_t i = spot - self.first_of[self.pipe_of[spot]]
        cdef const Stop* stop = stop_from(<Pipe>owner, i)
        cdef const Cell* cell = (<Pipe>owner).block.cells + i
        it.volume, it.growth = open_cavity(&(<Pipe>owner).nodes, i), 0
        cdef const Segment* before = segment_at(&(<Pipe>owner).lattice, i - 1)
        it.size = (before.volume + segment_at(&(<Pipe>owner).lattice, i).volume) / 2
        if it.volume:
            it.growth, it.absolute = cell.flow_after - cell.flow_before, (<Pipe>owner).nodes.vapour_limit[i]
        elif stop.node == i:
            it.absolute = stop.pressure
        else:
            it.absolute = swept_pressure(&(<Pipe>owner).mixture, &(<Pipe>owner).nodes, i)
        it.absolute -= self.vacuum[spot]
        return it

    cdef Response foresee(self, Py_ssize_t spot, const Reading* last) noexcept nogil:
        """From the waves that are about to arrive. Given those of the last step, air would echo each sharp front."""
        cdef Py_ssize_t pipe = self.pipe_of[spot]
        cdef Response it
        if pipe < 0:
            it = self._foresee_junction(spot, last)
        else:
            it = foresee_node(<Pipe>self.pipes[pipe], spot - self.first_of[pipe], last)
        it.neutral -= self.vacuum[spot]
        return it

    cdef Response _foresee_junction(self, Py_ssize_t spot, const Reading* last) noexcept nogil:
        """Its devices are taken to go on as in the last step."""
        cdef PyObject* junction = self.junctions[spot]
        cdef PyObject* pipe
        cdef Py_ssize_t way
        cdef double conductance = max((<Junction>junction).conductance, self.least_conductance[spot])
        cdef double filling = (<Junction>junction).filling, beside = 0, crossing = 0
        for way in self.ways[self.way_starts[spot]:self.way_starts[spot + 1]]:
            if way >= 0:
                pipe = self.pipes[way // 2]
                filling += (<Pipe>pipe).coming_inflow(way % 2)
                beside = max(beside, open_cavity(&(<Pipe>pipe).nodes, (<Pipe>pipe).reaches - 1 if way % 2 else 1))
                crossing = max(crossing, (<Pipe>pipe).crossing(way % 2))
        cdef Response it = Response(conductance, (<Junction>junction).pressure + filling / conductance, 0)
        if last.volume:
            it.neutral -= (<Junction>junction).gas / last.volume
            it.cushion = cushion(conductance, last.volume, beside, crossing)
        return it

    cdef void set_floor(self, Py_ssize_t spot, double absolute) noexcept nogil:
        cdef double floor = max(self.vacuum[spot] + absolute, self.boiling[spot])
        cdef bint has_air = floor > self.boiling[spot] + 1
        cdef Py_ssize_t way, i, pipe = self.pipe_of[spot]
        cdef Stop* stop
        cdef const Nodes* nodes
        cdef Cell* cell
        if pipe >= 0:
            i, nodes = spot - self.first_of[pipe], &(<Pipe>self.pipes[pipe]).nodes
            stop, cell = stop_from(<Pipe>self.pipes[pipe], i), (<Pipe>self.pipes[pipe]).block.cells + i
            (<double*>nodes.vapour_limit)[i], cell.has_air, nodes.has_cell[i] = floor, has_air, True
            if stop.node == i:
                stop.vapour_limit = floor
            elif has_air and nodes.gas == 0 and nodes.low[i] < floor:
                # The sweep looks for a void only at a new low. Marked as open, the node is taken alone for one step.
                cell.high, cell.low = nodes.high[i], nodes.low[i]
                nodes.high[i] = nodes.low[i] = INFINITY
            return
        (<Junction>self.junctions[spot]).spring.excess = 0
        # A void that has outgrown its junction goes into the log of cavities, where the checks find it.
        has_air &= isnan((<Junction>self.junctions[spot]).outgrown_time) != 0
        (<Junction>self.junctions[spot]).vapour_limit, (<Junction>self.junctions[spot]).has_air = floor, has_air
        for way in self.ways[self.way_starts[spot]:self.way_starts[spot + 1]]:
            if way >= 0:
                i = way % 2 * (<Pipe>self.pipes[way // 2]).reaches
                (<Pipe>self.pipes[way // 2]).block.cells[i].has_air = has_air

    cdef void set_spring(self, Py_ssize_t spot, Spring spring) noexcept nogil:
        spring.excess = min(spring.excess, (<Junction>self.junctions[spot]).vapour_limit - self.boiling[spot])
        spring.pocket += 1e-6 * (<Junction>self.junctions[spot]).volume  # a trace of air is too stiff to solve for
        (<Junction>self.junctions[spot]).spring = spring
