"""How unlike pumps in parallel share a flow."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache

from oleoduc.physics.curve import Curve
from oleoduc.physics.pump import Pump

Branch = Callable[[float], float]  # its head at a flow


def branch(pump: Pump, speed: float, count: int, least_flow: float) -> Branch:
    """Of `count` like units that each pump at least `least_flow`. It is `Pump.head_at`, many times quicker."""
    (knots, cubics), alpha = _as_lists(pump.head), speed / pump.rated_speed

    def head(flow: float) -> float:
        v = max(flow / count, least_flow) / pump.rated_flow
        x = math.pi + math.atan2(v, alpha)
        interval = bisect_right(knots, x, 1, len(cubics)) - 1
        t, (c0, c1, c2, c3) = x - knots[interval], cubics[interval]
        return pump.rated_head * (alpha**2 + v**2) * (c0 + t * (c1 + t * (c2 + t * c3)))

    return head


@lru_cache(maxsize=64)
def _as_lists(curve: Curve) -> tuple[list[float], list[list[float]]]:
    return curve.knots.tolist(), curve.coefficients.tolist()


def share(branches: Sequence[Branch], flow: float, one_way: bool, scale: float) -> tuple[float, list[float]]:
    """The common head, and the flow of each. They come in falling order of shut-off head. `scale` is a typical flow.

    The flow is split between two halves, each of which is split in turn. No curve is inverted, so one may be flat or
    have a hump, and the root that is kept is one where a half that took more would lose head to the other.

    >>> head, flows = share([lambda q: 100 - q * q, lambda q: 93 - q * q], 7, True, 1)
    >>> round(head, 9), [round(q, 9) for q in flows]
    (84.0, [4.0, 3.0])
    """
    if len(branches) == 1:
        return branches[0](flow), [flow]
    from scipy.optimize import brentq

    strong, weak = branches[: len(branches) // 2], branches[len(branches) // 2 :]

    def excess(in_strong: float) -> float:
        return share(strong, in_strong, one_way, scale)[0] - share(weak, flow - in_strong, one_way, scale)[0]

    low, high, reach = min(flow, 0), max(flow, 0), scale / 8
    if one_way and excess(high) >= 0:
        taken = high
    elif one_way and excess(low) <= 0:
        taken = low
    else:
        while not one_way and (excess(low) <= 0 or excess(high) >= 0) and reach < 1e6 * scale:
            low, high, reach = low - reach, high + reach, 2 * reach
        taken = brentq(excess, low, high, xtol=1e-15 * scale, maxiter=500)
    (head, flows), (other, rest) = share(strong, taken, one_way, scale), share(weak, flow - taken, one_way, scale)
    return other if one_way and taken == 0 < flow else head, flows + rest
