# The laws of a cavity, shared by the nodes of a pipe and by junctions. docs/theory.md gives the reasoning.

from libc.math cimport sqrt

from oleoduc._engine.curve cimport Curve
from oleoduc._engine.sweep cimport Segment, resistance_at


cdef struct Side:
    # A pipe seen from a node: the flow into the node is conductance * (source - pressure).
    double conductance
    double source


cdef struct Void:
    # What a node's cavity does to the pipes that leave it, as of the last step.
    double vapour_limit
    double fill  # the liquid's share of the node's volume
    double filling  # the net flow into it


cdef struct CavityLog:
    double peak_volume
    double opened  # first
    double closed  # last
    double high_before  # the envelope starts afresh when the first cavity opens, to catch the collapse
    double high_before_time
    double peak_extent  # the largest volume of the run of adjoining cavities that it was part of


cdef inline Side pipe_side(
    const Segment* segment, Curve wetted, double wave, double outflow, double shear, const Void* cavity
) noexcept nogil:
    """Half of the reach's friction acts at this node. Out of a drained node, all that a part-full reach adds does.

    `outflow` is the last step's flow from the node into this reach.
    """
    cdef double full = resistance_at(segment, outflow), resistance = (full + shear) / 2
    cdef double slope, fill = max(cavity.fill, 1e-6), per_fill, perimeter, added, momentum
    cdef Side side
    side.source = 2 * wave
    if fill < 0.95 and side.source < cavity.vapour_limit:
        perimeter, per_fill = wetted.at(fill, &slope), 1 / fill
        added = resistance_at(segment, outflow / perimeter) * (perimeter * perimeter * per_fill * per_fill * per_fill)
        added = max(added - full, 0)
        outflow = max(outflow, 0)
        # The stream carries its momentum from inflow to outflow. Without this, fine grids break it into slugs.
        momentum = segment.impedance * min(2.5 * outflow * segment.crossing / segment.volume * per_fill, 0.1)
        # `added` can dwarf the impedance, so it is taken along its tangent. The last term keeps even a pipe with no
        # friction from drawing on an empty node.
        resistance += 2 * added + momentum + segment.impedance * max(0.02 * per_fill - 1, 0) ** 2
        side.source -= added * outflow + momentum * max(cavity.filling + outflow, 0)
    side.conductance = 1 / (segment.impedance + resistance)
    return side


cdef inline double cushion(double conductance, double volume, double beside, double crossing) noexcept nogil:
    """A closing cavity holds the pressure at its node above its own by this, times the square of its inflow.

    It is von Neumann and Richtmyer's shock viscosity. A front that closes cavities one after another then stops each
    reach gradually; stopped dead, each would send out a pulse that does not shrink with the grid. It fades with the
    larger cavity `beside` this one, so that a lone or last cavity collapses sharply and loses none of its peak.
    `crossing` is the time that a wave takes through a reach there.
    """
    return 8 * (beside / (beside + volume)) ** 2 * crossing / (conductance * volume)


cdef inline double cushioned(double cushion, double conductance, double push) noexcept nogil:
    """The share of its inflow that is left to a cavity on which the liquid presses by `push`."""
    return 2 / (1 + sqrt(1 + 4 * (push * cushion) * conductance * conductance))


cdef inline double partial_pressure(double free, double gas) noexcept nogil:
    """The root of y (y - free) = gas: the pressure above vapour pressure. With no gas it is max(free, 0)."""
    if gas == 0:
        return max(free, 0)
    cdef double root = sqrt(free * free + 4 * gas)
    return (free + root) / 2 if free > 0 else 2 * gas / (root - free)
