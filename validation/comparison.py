"""What a study yields."""

from dataclasses import dataclass, field


@dataclass
class Comparison:
    """The target is `within` the unit of the values or, if `relative`, a share of the reference. None sets no target.

    A `miss` says why the target is known not to be met.
    """

    quantity: str
    reference: float
    computed: float
    unit: str
    within: float | None = 0.005
    relative: bool = True
    miss: str = ""

    @property
    def error(self):
        return (self.computed - self.reference) / (abs(self.reference) if self.relative else 1)

    @property
    def met(self):
        return self.within is None or abs(self.error) <= self.within


def difference(quantity, largest, unit, within):
    return Comparison(quantity, 0, largest, unit, within, relative=False)


@dataclass
class Plot:
    """Curves as label: (x, y). The first is the reference."""

    name: str
    x_label: str
    y_label: str
    curves: dict = field(default_factory=dict)
    measured: bool = False
