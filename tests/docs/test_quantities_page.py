"""The examples of docs/quantities.md."""

import pytest

from oleoduc.case.quantities import units
from support.manual import code, rows, section

PAGE = "docs/quantities.md"
INCH, FOOT, POUND, G, ATMOSPHERE = 0.0254, 0.3048, 0.45359237, 9.80665, 101_325
GALLON, PSI, DAY = 231 * INCH**3, POUND * G / INCH**2, 86_400
# Each from the definition of its unit. Pressures are gauge.
IN_SI = {
    "3.26 cSt": 3.26e-6,
    "3,26 cSt": 3.26e-6,
    "1 250,5 m": 1250.5,
    "1,250.5 m": 1250.5,
    "1e3 ft": 304.8,
    "24 in": 0.6096,
    '24"': 0.6096,
    "10 3/4 in": 0.27305,
    '3/8"': 0.009525,
    "189.81 km": 189_810,
    "189+810": 189_810,
    "PK 189+810": 189_810,
    "MP 12.5": 12.5 * 5280 * FOOT,
    "12+34 ft": 1234 * FOOT,
    "1800 m³/h": 0.5,
    "500 L/s": 0.5,
    "43200 m3/j": 0.5,
    "250000 bbl/d": 250_000 * 42 * GALLON / DAY,
    "250 kbbl/d": 250_000 * 42 * GALLON / DAY,
    "8000 gpm": 8000 * GALLON / 60,
    "70 bar": 70e5,
    "2 bara": 2e5 - ATMOSPHERE,
    "2 bar(g)": 2e5,
    "1000 psig": 1000 * PSI,
    "70 kg/cm2": 70 * G / 1e-4,
    "200 kPa abs": 2e5 - ATMOSPHERE,
    "10 mCE": 10 * 1000 * G,
    "816 kg/m3": 816,
    "51 lb/ft3": 51 * POUND / FOOT**3,
    "42 API": 141.5 / (131.5 + 42) * 999.016,
    "0.816 SG": 0.816 * 999.016,
}
QUANTITIES = [(kind, text) for kind, examples in rows(section(PAGE, "Quantities")) for text in code(examples)]


def test_every_quantity_of_the_table_has_its_value_here():
    assert [text for _, text in QUANTITIES] == list(IN_SI)


@pytest.mark.parametrize(("kind", "text"), QUANTITIES)
def test_the_quantities(kind, text):
    if kind == "Pressure":
        value = units.to_gauge(text)
    elif text.endswith("cSt"):
        value = units.to_viscosity(text).value
    else:
        value = units.to_si(text, {"Flow": units.FLOW, "Density": units.DENSITY}.get(kind, units.LENGTH))
    assert value == pytest.approx(IN_SI[text], rel=1e-9)


@pytest.mark.parametrize(
    ("text", "kind"), [("1,250 m", units.LENGTH), ("1 Mbbl", units.VOLUME), ("1 Mm3", units.VOLUME)]
)
def test_the_quantities_that_are_refused(text, kind):
    with pytest.raises(ValueError, match=text):
        units.to_si(text, kind)
