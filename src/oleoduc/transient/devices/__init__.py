"""Each family of devices: how it goes into the engine, and what is reported of it afterwards."""

import pkgutil
from importlib import import_module

from oleoduc.case.schema.installation import KINDS
from oleoduc.transient.devices.controllers import Controllers
from oleoduc.transient.devices.events import Events
from oleoduc.transient.devices.family import Family

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

FAMILY_OF = {kind: family for family in Family.__subclasses__() for kind in family.kinds}
# In the order of the register, where in-line devices come first, as others sense their flows. Controllers and events
# come last, as they move the settings of all. A kind with no family stops every run here, rather than be left out.
_OF_DEVICES = dict.fromkeys(FAMILY_OF[kind] for kind in KINDS.values() if kind.symbol or kind.traces)
FAMILIES: tuple[type[Family], ...] = (*_OF_DEVICES, Controllers, Events)
