"""Only the network knows which liquid is where, and where pressures are counted from."""

import re
from pathlib import Path

import oleoduc

SOURCE = Path(oleoduc.__file__).parent
_READS_THE_FLUID = re.compile(r"(?<!physics)(?<!batch)(?<!parcel)\.fluid\b")  # those last two hold only its name
_DATUM_BY_HAND = re.compile(r"weight \* [\w.]*elevation|elevation \* [\w.]*weight")


def test_no_later_layer_reads_the_fluid_or_works_out_a_datum():
    found = [
        f"{path.name}: {line.strip()}"
        for layer in ("results", "steady", "transient", "checks", "studies", "output", "cli")
        for path in (SOURCE / layer).rglob("*.py")
        for line in path.read_text(encoding="utf-8").splitlines()
        if _READS_THE_FLUID.search(line) or _DATUM_BY_HAND.search(line)
    ]
    assert found == []
    own = (SOURCE / "network/liquid.py").read_text(encoding="utf-8")
    assert _DATUM_BY_HAND.search(own)  # or the patterns would prove nothing
