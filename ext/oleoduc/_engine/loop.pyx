"""The time loop. It knows pipes, sites and controls, and no device."""

from cpython.object cimport PyObject

from oleoduc._engine.between cimport Strain
from oleoduc._engine.control cimport Control
from oleoduc._engine.device cimport items
from oleoduc._engine.pipe cimport Pipe
from oleoduc._engine.recorder cimport Recorder
from oleoduc._engine.site cimport SOLVED, Outcome, Site
from oleoduc._engine.sweep cimport BLOCK

STEPS_IN_BLOCK = BLOCK


cdef inline bint exceeds(const Strain* strain, const Strain* most) noexcept nogil:
    if strain.lumping > most.lumping or strain.averaging > most.averaging:
        return True
    return strain.boils or strain.jump > most.jump or strain.share > most.share


def _run_ahead(parts):
    """Each thread takes the next part when it is free."""
    cdef Pipe pipe
    cdef Py_ssize_t part
    for pipe, part in parts:
        with nogil:
            pipe.run_ahead(part)


cdef class Loop:
    cdef tuple pipes, sites, controls, setters, meters
    cdef PyObject** pipe_items
    cdef PyObject** site_items
    cdef PyObject** control_items
    cdef PyObject** setter_items
    cdef PyObject** meter_items
    cdef Py_ssize_t pipe_count, site_count, control_count, setter_count, meter_count, block_steps
    cdef Recorder recorder
    cdef list watched
    cdef double time_step
    cdef public Py_ssize_t step  # the last one done, or the one that failed
    cdef public Py_ssize_t stride  # of these steps, in one that is really taken. It divides `step`.
    cdef public Strain most_strain
    cdef readonly bint overstrained  # some pipe's nodes were too far apart for the last block, or its step too long
    cdef readonly Py_ssize_t failed_site

    def __init__(self, pipes, sites, controls, Recorder recorder, double time_step):
        """The recorder has room for the first step."""
        self.pipes, self.sites, self.controls = tuple(pipes), tuple(sites), tuple(controls)
        self.pipe_items, self.site_items = items(self.pipes), items(self.sites)
        self.control_items = items(self.controls)
        self.pipe_count, self.site_count, self.control_count = len(pipes), len(sites), len(controls)
        self.setters = tuple([control for control in controls if control.sets])
        self.setter_items, self.setter_count = items(self.setters), len(self.setters)
        self.meters = tuple([control for control in controls if control.measures])
        self.meter_items, self.meter_count = items(self.meters), len(self.meters)
        self.recorder, self.time_step, self.stride = recorder, time_step, 1
        # Left with the recorder, which every pipe holds, they would keep a finished run's grid in memory.
        self.watched, recorder.watched = recorder.watched, []
        recorder.sample(0)
        for pipe in pipes:
            pipe.record_start(recorder)
        recorder.end_block(0, 1, 1)

    def run_to(self, Py_ssize_t last):
        """Advance to step `last` without the GIL, or until it is overstrained, and return a site.Outcome."""
        cdef Outcome outcome = SOLVED
        cdef Py_ssize_t i, part
        with nogil:
            while self.step < last and outcome == SOLVED and not self.overstrained:
                self._begin_block(last)
                for i in range(self.pipe_count):
                    for part in range((<Pipe>self.pipe_items[i]).parts):
                        (<Pipe>self.pipe_items[i]).run_ahead(part)
                outcome = self._finish_block()
        return outcome

    def run_block_on(self, pool, Py_ssize_t threads, Py_ssize_t last):
        """Advance one block, with the pipes' interiors shared between this thread and `threads` - 1 of `pool`'s."""
        cdef Outcome outcome
        self._begin_block(last)
        parts = iter([(pipe, part) for pipe in self.pipes for part in range(pipe.parts)])
        others = [pool.submit(_run_ahead, parts) for _ in range(1, threads)]
        _run_ahead(parts)
        for other in others:
            other.result()
        with nogil:
            outcome = self._finish_block()
        return outcome

    cdef void _begin_block(self, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t i
        self.block_steps = min(<Py_ssize_t>BLOCK, (last - self.step) // self.stride)
        for i in range(self.pipe_count):
            (<Pipe>self.pipe_items[i]).begin_block(self.step // self.stride, self.block_steps)

    cdef Outcome _finish_block(self) noexcept nogil:
        cdef Py_ssize_t i, offset, first = self.step // self.stride + 1
        cdef double time_step = self.time_step * self.stride
        cdef Outcome outcome
        for offset in range(self.block_steps):
            self.step += self.stride
            for i in range(self.setter_count):
                (<Control>self.setter_items[i]).before(self.step * self.time_step, time_step)
            for i in range(self.pipe_count):
                (<Pipe>self.pipe_items[i]).advance(first + offset)
            for i in range(self.site_count):
                outcome = (<Site>self.site_items[i]).advance(first + offset, time_step)
                if outcome != SOLVED:
                    self.failed_site = i
                    return outcome
            for i in range(self.pipe_count):
                (<Pipe>self.pipe_items[i]).finish()
            for i in range(self.meter_count):
                (<Control>self.meter_items[i]).measure(self.step * self.time_step)
            self.recorder.sample(offset)
            for i in range(self.control_count):
                (<Control>self.control_items[i]).after(self.step * self.time_step, time_step)
        self.recorder.end_block(first, self.block_steps, self.stride)
        for i in range(self.pipe_count):
            (<Pipe>self.pipe_items[i]).end_block()
            self.overstrained |= exceeds(&(<Pipe>self.pipe_items[i]).strain, &self.most_strain)
        return SOLVED
