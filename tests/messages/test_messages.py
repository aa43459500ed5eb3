"""A message keeps its values until it is shown, in any language and units."""

import copy
import json
import pickle

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from oleoduc.messages import Message, amount, at, counted, joined, say, sentence, some
from oleoduc.messages.storage import decoded, encoded
from oleoduc.results.texts import notes_of, set_attributes, text_of


@pytest.mark.parametrize(
    ("value", "form", "metric", "us", "french"),
    [
        (45e5, ".2f bar", "45.00 bar", "652.67 psi", "45,00 bar"),  # 1 psi is 6,894.757 Pa
        (16_093.44, "post", "km 16.093", "mile 10", "PK 16,093"),
        (0.3048, "g m", "0.3048 m", "1 ft", "0,3048 m"),
        (0.0127, "g mm", "12.7 mm", "0.5 in", "12,7 mm"),
        (1.0, ".4g m3/h", "3600 m3/h", "22643 bbl/h", "3600 m3/h"),  # 6.28981 barrels in a cubic metre
        (0.125, ".1%", "12.5%", "12.5%", "12,5 %"),
        (1234.5, ",.1f", "1,234.5", "1,234.5", "1\u00a0234,5"),
    ],
)
def test_a_value_in_each_system_and_language(value, form, metric, us, french):
    message = amount(value, form)
    assert (message, message.rendered(units="us"), message.rendered("fr")) == (metric, us, french)


@given(st.text() | st.sampled_from(["PSV 45 bar", "km 12.5", "{name}", "1.5 m", "the MAOP"]))
def test_a_name_is_never_converted_or_translated(name):
    assert say("switch {name}", name=name).rendered("fr", "us") == f"contacteur {name}"


def test_each_language_has_its_own_plurals():
    texts = "{count} excursion and {time} s above the MAOP", "{count} excursions and {time} s above the MAOP"
    none, two = (counted(*texts, count, time=0) for count in (0, 2))
    assert none.startswith("0 excursions ")
    assert none.rendered("fr").startswith("0 dépassement ")
    assert two.rendered("fr").startswith("2 dépassements ")


NESTED = sentence(at("a.toml", some([amount(1e5 * n, ".1f bar") for n in range(3)], 2), joined("ab", "; ")))


@pytest.mark.parametrize(
    "copied",
    [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m)), lambda m: decoded(json.loads(json.dumps(encoded(m))))],
)
def test_a_copy_can_still_be_translated(copied):
    assert isinstance(again := copied(NESTED), Message)
    assert again == "A.toml: 0.0 bar, 1.0 bar and 1 more: a; b."
    assert again.rendered("fr", "us") == "A.toml : 0,0 psi, 14,5 psi et 1 autre : a ; b."


def test_a_result_holds_english_and_recalls_the_message(tmp_path):
    set_attributes(result := xr.Dataset(), warnings=[NESTED, say("the MAOP")], outlook=say("the MAOP"))
    result.to_netcdf(tmp_path / "result.nc")
    stored = xr.load_dataset(tmp_path / "result.nc")
    assert stored.attrs["warnings"] == f"{NESTED}\nthe MAOP"
    assert [text.rendered("fr") for text in notes_of(stored, "warnings")] == [NESTED.rendered("fr"), "la PMS"]
    assert text_of(stored, "outlook").rendered("fr") == "la PMS"


@pytest.mark.parametrize(
    "damaged",
    [
        "",
        "[",
        "[]",
        '{"the MAOP": 3}',
        '{"the MAOP": {"$message": []}}',
        '{"the MAOP": {"$message": ["{gone}"]}}',
        '{"the MAOP": {"$message": ["{x:999999999f}"], "x": 1.0}}',
        '{"the MAOP": {"$message": ["{x:g furlong}"], "x": 1.0}}',
        '{"the MAOP": {"$message": ["never lifts"]}}',
    ],
)
def test_text_whose_message_is_lost_or_damaged_is_shown_as_it_stands(damaged):
    result = xr.Dataset(attrs={"outlook": "the MAOP", "messages": damaged})
    assert text_of(result, "outlook").rendered("fr", "us") == "the MAOP"
