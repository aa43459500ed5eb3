"""The examples of docs/quantities.md."""

import re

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
    "STA 123+45": 12_345 * FOOT,
    "Sta. 123+45.67": 12_345.67 * FOOT,
    "12+34 ft": 1234 * FOOT,
    "-0+50 ft": -50 * FOOT,
    "1800 m³/h": 0.5,
    "500 L/s": 0.5,
    "43200 m3/j": 0.5,
    "250000 bbl/d": 250_000 * 42 * GALLON / DAY,
    "250 kb/d": 250_000 * 42 * GALLON / DAY,
    "0.25 MMbbl/d": 250_000 * 42 * GALLON / DAY,
    "250000 bopd": 250_000 * 42 * GALLON / DAY,
    "8000 gpm": 8000 * GALLON / 60,
    "1500 t/h": 1.5e6 / 3600,
    "400 kg/s": 400,
    "36 kt/d": 36e6 / DAY,
    "13 Mt/year": 13e9 / 365.25 / DAY,
    "3e6 lb/h": 3e6 * POUND / 3600,
    "1800 Sm3/h": (0.5, 288.15),
    "250000 stb/d": (250_000 * 42 * GALLON / DAY, 519.67 / 1.8),
    "1800 m3/h @ 20 degC": (0.5, 293.15),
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
    "2.6 cP": 2.6e-3,
    "1000 SSU": 1000 / 4.632e6,  # ASTM D2161's factor for a viscous oil at 100 °F
    "1000 SUS": 1000 / 4.632e6,
}
FIRST_TABLE = rows(section(PAGE, "Quantities").partition("\n## ")[0])
QUANTITIES = [(kind, text) for kind, examples in FIRST_TABLE for text in code(examples)]


def test_every_quantity_of_the_table_has_its_value_here():
    assert [text for _, text in QUANTITIES] == list(IN_SI)


@pytest.mark.parametrize(("kind", "text"), QUANTITIES)
def test_the_quantities(kind, text):
    if kind == "Pressure":
        value = units.to_gauge(text)
    elif kind in ("Mass flow", "Standard flow"):
        value = units.to_rate(text).value if kind == "Mass flow" else units.to_rate(text)
    elif kind == "Viscosity" or text.endswith("cSt"):
        value = units.to_viscosity(text).value
    else:
        value = units.to_si(text, {"Flow": units.FLOW, "Density": units.DENSITY}.get(kind, units.LENGTH))
    assert value == pytest.approx(IN_SI[text], rel=1e-3 if text.endswith(("SSU", "SUS")) else 1e-9)


@pytest.mark.parametrize(("written", "meanings"), rows(section(PAGE, "What is ambiguous"))[1:])
def test_the_quantities_that_are_refused(written, meanings):
    (text,), (first, second, *_) = code(written), code(meanings)
    with pytest.raises(ValueError, match=re.escape(f'write "{first}" or "{second}"')):
        units.to_si(text, units.FLOW if "/" in first else units.LENGTH)
