"""The air in a line. docs/air.md gives the model.

Air fills the voids of the cavity model. Adjoining voids that hold any make one pocket, whose pressure takes the place
of vapour pressure at each of them. Air is counted as its absolute pressure times its volume.

What is called `absolute` is the gauge pressure plus ATMOSPHERE, so that open air has one value at every elevation. The
gas law takes from it the `deficit` of the vent that the air came in by.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, fabs

import numpy as np

from oleoduc._engine.cavity cimport cushioned
from oleoduc._engine.device cimport items
from oleoduc._engine.grid cimport address
from oleoduc._engine.spots cimport is_large
from oleoduc._engine.vent cimport ATMOSPHERE

# The share of a spot that must be void for air to pass on from it: downhill, and along the level or uphill.
cdef double PART_FULL = 0.05, HALF_EMPTY = 0.5
cdef double LEVEL = 1  # Pa: spots whose heights differ by less are level
cdef double TRACE = 1e-9  # of a spot's size: a void that is only rounding
cdef double LEAST_PRESSURE = 100  # Pa, absolute
cdef int MOST_DEVICES_IN_A_ROW = 16

SPOT = np.dtype(
    [("air", float), ("bubbles", float, 2), ("absolute", float), ("last", float, 4), ("coming", float, 3)]
    + [(name, np.intp) for name in ("origin", "pocket", "is_held")]
)


cdef inline void add_bubbles(Bubbles* all, Bubbles more) noexcept nogil:
    all.air, all.covering = all.air + more.air, max(all.covering, more.covering)


@cython.final
cdef class Air(Control):
    def __init__(self, Spots spots, vents, bint has_gas):
        self.has_gas = has_gas
        self.spots, self.vents, self.sets, self.measures = spots, tuple(vents), True, True
        self.vent_items, self.vent_count = items(self.vents), len(vents)
        # Zeros that are never written take no memory.
        self.arrays = a = {name: np.zeros(spots.count, np.intp) for name in ("held", "listed", "small_spots")}
        a["state"], a["totals"] = np.zeros(spots.count, SPOT), np.zeros(2 * spots.count + 2)
        a["pockets"] = np.zeros(spots.count * sizeof(Pocket), np.uint8)
        self.pockets = <Pocket*>address(a["pockets"])
        a["beside"] = np.zeros(2 * spots.most_neighbours, np.intp)
        self.held, self.listed = <Py_ssize_t*>address(a["held"]), <Py_ssize_t*>address(a["listed"])
        self.small_spots, self.beside = <Py_ssize_t*>address(a["small_spots"]), <Py_ssize_t*>address(a["beside"])
        self.state, self.totals = <Spot*>address(a["state"]), <double*>address(a["totals"])

    def start(self, filled):
        """`filled` has the spot and the vent of each void of the steady state that has air."""
        cdef Py_ssize_t spot
        cdef Vent vent
        for spot, origin in filled:
            self.spots.set_floor(spot, ATMOSPHERE)
            self.state[spot].last, self.state[spot].absolute = self.spots.read(spot), ATMOSPHERE
            self._add(spot, (ATMOSPHERE - self._deficit(origin)) * self.state[spot].last.volume, origin)
            (<Vent>self.vents[origin]).volume += self.state[spot].last.volume
        for vent in self.vents:
            self._find_mouth(vent)
            vent.is_open, vent.peak_volume = vent.mouth >= 0, vent.volume

    def first_spot(self, Py_ssize_t number):
        """Of a pipe."""
        return self.spots.first_of[number]

    def save(self):
        held = self.arrays["held"][: self.held_count].copy()
        return held, self.arrays["state"][held]

    def restore(self, saved):
        held, state = saved
        self.arrays["state"][:] = 0
        self.arrays["held"][: len(held)], self.arrays["state"][held] = held, state

    cdef void _add(self, Py_ssize_t spot, double air, Py_ssize_t origin) noexcept nogil:
        if not self.state[spot].is_held:
            self.held[self.held_count], self.state[spot].is_held, self.state[spot].origin = spot, True, origin
            self.held_count += 1
        self.state[spot].air += air

    cdef inline double _deficit(self, Py_ssize_t vent) noexcept nogil:
        return (<Vent>self.vent_items[vent]).deficit

    cdef inline void _list(self, Py_ssize_t spot, Py_ssize_t pocket) noexcept nogil:
        self.listed[self.listed_count], self.state[spot].pocket = spot, pocket
        self.listed_count += 1

    cdef void before(self, double time, double time_step) noexcept nogil:
        self.time_step = time_step
        self._set_floors(time, True)

    cdef Py_ssize_t gather(self, double time) noexcept nogil:
        self._set_floors(time, False)
        return self.pocket_count

    cdef Py_ssize_t pocket_at(self, Py_ssize_t spot) noexcept nogil:
        return max(self.state[spot].pocket, NO_POCKET)

    cdef void press(self, const double* absolute, double time_step) noexcept nogil:
        cdef Py_ssize_t number, spot
        for number in range(self.pocket_count):
            self.totals[2 * number + 2] = max(self.air_at(self.pockets + number, absolute[number], time_step), 0)
            self.totals[2 * number + 3] = 0
        for spot in self.listed[:self.listed_count]:
            if self.state[spot].pocket != AT_THE_DOOR:
                self.state[spot].absolute = absolute[self.state[spot].pocket - 1]
                self.spots.set_floor(spot, self.state[spot].absolute)

    cdef void _set_floors(self, double time, bint foreseen) noexcept nogil:
        """Give a floor to each spot that has air, or may get some: `foreseen` for the end of the step, or as it is."""
        cdef Py_ssize_t number, spot
        cdef PyObject* vent
        self.listed_count, self.pocket_count = 0, 0
        for number in range(self.vent_count):
            vent = self.vent_items[number]
            (<Vent>vent).share = (<Vent>vent).opening.at(time) if self.spots.is_free((<Vent>vent).node) else 0
            if (<Vent>vent).share * (<Vent>vent).bubbling > 0:
                self._bubble(<Vent>vent, number)
        for spot in self.held[:self.held_count]:
            if self.state[spot].pocket == NO_POCKET:
                self._press(spot, foreseen)
        for number in range(self.vent_count):
            spot = (<Vent>self.vent_items[number]).node
            if (<Vent>self.vent_items[number]).share == 0 or self._has_air(spot):
                continue
            if self.state[spot].pocket == NO_POCKET:
                self._list(spot, AT_THE_DOOR)
            elif self.state[spot].absolute >= ATMOSPHERE:
                continue
            self.state[spot].pocket, self.state[spot].origin = AT_THE_DOOR, number
            self.state[spot].absolute = ATMOSPHERE
            self.spots.set_floor(spot, ATMOSPHERE)

    cdef void _press(self, Py_ssize_t seed, bint foreseen) noexcept nogil:
        """Gather the pocket around a spot, and set its pressure."""
        cdef Py_ssize_t spot, other, i, first = self.listed_count, at = first
        cdef Pocket pocket = Pocket(0, Bubbles(0, 0), 0, 0, 0, 0, 0, self.pocket_count + 1, 0)
        cdef double volume = 0, least
        cdef bint is_vented = False
        cdef Spot* it
        self.pocket_count += 1
        self._list(seed, pocket.number)
        while at < self.listed_count:
            spot, at = self.listed[at], at + 1
            volume += self.state[spot].last.volume
            pocket.deficit += self.state[spot].last.volume * self._deficit(self.state[spot].origin)
            for other in self.beside[:self.spots.neighbours(spot, self.beside)]:
                if self.state[other].is_held and self.state[other].pocket == NO_POCKET:
                    self._list(other, pocket.number)
        pocket.deficit = pocket.deficit / volume if volume > 0 else self._deficit(self.state[seed].origin)
        least = pocket.deficit + LEAST_PRESSURE
        for i in range(self.vent_count):
            is_vented |= self._serves(<Vent>self.vent_items[i], &pocket) and not (<Vent>self.vent_items[i]).is_far
        for i in range(first, at):
            self._reach_out(self.listed[i], INFINITY if is_vented else volume / 2)

        for spot in self.listed[first:self.listed_count]:
            it = self.state + spot
            pocket.air += it.air
            add_bubbles(&pocket.bubbles, it.bubbles)
            least = max(least, self.spots.boiling[spot] - self.spots.vacuum[spot])
            if not foreseen:
                continue
            it.coming = self.spots.foresee(spot, &it.last)
            if is_large(it.last.volume, self.time_step * it.coming.conductance, fabs(it.coming.neutral)):
                pocket.volume += it.last.volume - self.time_step * it.coming.conductance * it.coming.neutral
                pocket.yielding += self.time_step * it.coming.conductance
            else:
                self.small_spots[pocket.small_count] = spot
                pocket.small_count += 1
        pocket.least, pocket.absolute = least, max(self.state[seed].last.absolute, least)
        self.pockets[pocket.number - 1] = pocket
        cdef double absolute = pocket.absolute
        if foreseen:
            absolute = self._balance(&pocket, absolute, least)
            self.totals[2 * pocket.number] = max(self._air_at(&pocket, absolute), 0)
            self.totals[2 * pocket.number + 1] = 0
        for spot in self.listed[first:self.listed_count]:
            it = self.state + spot
            it.absolute = absolute
            self.spots.set_floor(spot, absolute)
            if foreseen and spot < self.spots.junction_count and it.last.volume > 0:
                least = ATMOSPHERE if is_vented else pocket.deficit
                self.spots.set_spring(spot, self._spring(&pocket, it, absolute - least))

    cdef Spring _spring(self, const Pocket* pocket, const Spot* it, double excess) noexcept nogil:
        """As stiff as the pocket, with what its vents let through. It gives by `excess` at most."""
        cdef double air = self._air_at(pocket, it.absolute), pressure = it.absolute - pocket.deficit
        cdef double give = max(air, 0) / pressure + air - self._air_at(pocket, it.absolute + 1)  # m3
        return Spring(excess, self._void_at(it, it.absolute), give * excess / pressure)

    cdef void _reach_out(self, Py_ssize_t spot, double buoyant) noexcept nogil:
        """List the neighbours that its air may enter. A void of more than `buoyant` rises, however small it is."""
        cdef const Spot* it = self.state + spot
        cdef Py_ssize_t other
        cdef double rise, void = it.last.volume / it.last.size
        cdef Reading reading
        for other in self.beside[:self.spots.neighbours(spot, self.beside)]:
            if self.state[other].pocket != NO_POCKET or not self.spots.is_free(other):
                continue
            rise, reading = self.spots.vacuum[other] - self.spots.vacuum[spot], self.spots.read(other)
            if self.has_gas and reading.volume == 0 and reading.absolute > it.last.absolute - 10 * LEVEL:
                continue  # a higher floor would swell its free gas
            if void > (PART_FULL if rise < -LEVEL or reading.volume > 0 else HALF_EMPTY) or (
                rise > LEVEL and it.last.volume > buoyant
            ):
                self._list(other, it.pocket)
                self.state[other].last, self.state[other].origin = reading, it.origin

    cdef inline bint _serves(self, Vent vent, const Pocket* pocket) noexcept nogil:
        return vent.share > 0 and vent.mouth >= 0 and self.state[vent.mouth].pocket == pocket.number

    cdef void _find_mouth(self, Vent vent) noexcept nogil:
        """A descent's void starts one node below its air valve. Air that is cut off further on returns along the crown."""
        cdef Py_ssize_t spot, previous, way, steps
        cdef Py_ssize_t* ways = self.beside + self.spots.most_neighbours
        vent.mouth, vent.is_far = vent.node if self._has_air(vent.node) else -1, False
        if vent.mouth >= 0 or vent.bubbling or not self.held_count:
            return
        for way in ways[:self.spots.neighbours(vent.node, ways)]:
            previous, spot, steps = vent.node, way, 0
            while spot >= self.spots.junction_count and self.spots.vacuum[spot] < self.spots.vacuum[previous] + LEVEL:
                if self._has_air(spot):
                    vent.mouth, vent.is_far = spot, steps > 0
                    return
                self.spots.neighbours(spot, self.beside)
                previous, spot, steps = spot, self.beside[self.beside[0] == previous], steps + 1

    cdef inline bint _has_air(self, Py_ssize_t spot) noexcept nogil:
        return self.state[spot].is_held and self.state[spot].last.volume > TRACE * self.state[spot].last.size

    cdef inline double _air_at(self, const Pocket* pocket, double absolute) noexcept nogil:
        return self.air_at(pocket, absolute, self.time_step)

    cdef double air_at(self, const Pocket* pocket, double absolute, double time_step) noexcept nogil:
        cdef double air = pocket.air
        cdef Py_ssize_t i
        if pocket.bubbles.air > 0 and absolute < ATMOSPHERE:
            air += time_step * pocket.bubbles.air * min((ATMOSPHERE - absolute) / pocket.bubbles.covering, 1)
        for i in range(self.vent_count):
            if self._serves(<Vent>self.vent_items[i], pocket):
                air += time_step * (<Vent>self.vent_items[i]).intake(absolute)
        return air

    cdef inline double _void_at(self, const Spot* it, double absolute) noexcept nogil:
        cdef double push = it.coming.neutral - absolute, filled = self.time_step * it.coming.conductance * push
        if push > 0:
            filled *= cushioned(it.coming.cushion, it.coming.conductance, push)
        return max(it.last.volume - filled, 0)

    cdef double _room(self, const Pocket* pocket, double absolute) noexcept nogil:
        """What the liquid would leave at that pressure, less what the air would take. It rises with the pressure."""
        cdef double volume = pocket.volume + pocket.yielding * absolute
        cdef Py_ssize_t spot
        for spot in self.small_spots[:pocket.small_count]:
            volume += self._void_at(self.state + spot, absolute)
        return volume - self._air_at(pocket, absolute) / (absolute - pocket.deficit)

    cdef double _balance(self, const Pocket* pocket, double absolute, double least) noexcept nogil:
        """Newton's method from `absolute`, with halving wherever the root of a vent's law makes it swing."""
        cdef double low = 0, high = INFINITY, last_change = INFINITY, room, nudge, slope, change
        for _ in range(100):
            room, nudge = self._room(pocket, absolute), 1e-7 * absolute
            if room == 0 or (room > 0 and absolute <= least):
                break
            if room > 0:
                high = absolute
            else:
                low = absolute
            slope = (self._room(pocket, absolute + nudge) - room) / nudge
            change = room / slope if slope > 0 else (absolute if room > 0 else -absolute)
            if fabs(change) < 1e-4:
                return max(absolute - change, least)
            if low > 0 and high < INFINITY and (fabs(change) > last_change / 2 or not low < absolute - change < high):
                change = absolute - (low + high) / 2
            absolute, last_change = max(absolute - change, least), fabs(change)
        return absolute

    cdef void _bubble(self, Vent vent, Py_ssize_t number) noexcept nogil:
        """Once little liquid leaves a hole, air enters against it and rises to whatever holds that liquid up."""
        cdef double uncovered = 1 - max(self.spots.read(vent.node).absolute - ATMOSPHERE, 0) / vent.covering
        if uncovered <= 0:
            return
        cdef Py_ssize_t* tops = self.beside + self.spots.most_neighbours
        cdef Py_ssize_t i, top, count = 0
        cdef double outside = ATMOSPHERE - vent.deficit
        for i in range(self.spots.neighbours(vent.node, tops)):
            tops[count] = self._top(vent.node, tops[i])
            count += tops[count] >= 0
        cdef double air = vent.share * vent.bubbling * uncovered * outside / max(count, 1)
        for top in tops[:count]:
            self.state[top].last = self.spots.read(top)
            self._add(top, 0, number)
            add_bubbles(&self.state[top].bubbles, Bubbles(air, vent.covering))

    cdef Py_ssize_t _top(self, Py_ssize_t previous, Py_ssize_t spot) noexcept nogil:
        """Where a bubble stops: the top of the rise if that is under a vacuum, else the first void that is, or -1."""
        cdef const double* height = self.spots.vacuum
        cdef Py_ssize_t other, onward, top = -1, void = -1, devices = 0
        while spot >= 0 and height[spot] > height[previous] - LEVEL and devices < MOST_DEVICES_IN_A_ROW:
            if not self.spots.is_free(spot):
                return void
            if height[spot] > height[previous] + LEVEL:
                top = spot
            if void < 0 and self.spots.read(spot).volume > 0 and self._is_under_vacuum(spot):
                void = spot
            onward = -1
            for other in self.beside[:self.spots.neighbours(spot, self.beside)]:
                if other != previous and (onward < 0 or height[other] > height[onward]):
                    onward = other
            # Only a rise resets the count, or a bubble could go round a level loop for ever.
            devices = 0 if height[spot] > height[previous] + LEVEL else devices + (spot < self.spots.junction_count)
            previous, spot = spot, onward
        return top if top >= 0 and self._is_under_vacuum(top) else void

    cdef inline bint _is_under_vacuum(self, Py_ssize_t spot) noexcept nogil:
        return self.spots.read(spot).absolute < ATMOSPHERE - 10 * LEVEL

    cdef void measure(self, double time) noexcept nogil:
        """Share each pocket's air among the voids that it has come to."""
        cdef Py_ssize_t spot, number
        cdef Spot* it
        cdef const double* total
        cdef double pressure
        cdef PyObject* vent
        for number in range(self.vent_count):
            (<Vent>self.vent_items[number]).volume = 0
        for spot in self.listed[:self.listed_count]:
            it = self.state + spot
            it.last = self.spots.read(spot)
            if it.pocket != AT_THE_DOOR:
                self.totals[2 * it.pocket + 1] += it.last.volume
            if it.last.volume <= 0:
                self.spots.set_floor(spot, -INFINITY)
        self.held_count = 0
        for spot in self.listed[:self.listed_count]:
            it = self.state + spot
            total, it.air, it.is_held = self.totals + 2 * max(it.pocket, 0), 0, False
            it.bubbles = Bubbles(0, 0)
            if it.last.volume > 0:
                pressure = ATMOSPHERE - self._deficit(it.origin) if it.pocket == AT_THE_DOOR else total[0] / total[1]
                self._add(spot, it.last.volume * pressure, it.origin)
                vent = self.vent_items[it.origin]
                (<Vent>vent).volume = (<Vent>vent).volume + it.last.volume
            it.pocket = NO_POCKET
        for number in range(self.vent_count):
            vent = self.vent_items[number]
            self._find_mouth(<Vent>vent)
            it = self.state + ((<Vent>vent).node if (<Vent>vent).mouth < 0 else (<Vent>vent).mouth)
            (<Vent>vent).note(
                time,
                (<Vent>vent).mouth >= 0,
                -it.last.growth,
                1 - it.last.volume / it.last.size if it.is_held else 1,
            )
