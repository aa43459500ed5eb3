"""Any quantity, override or line of TOML gives a value, a case or a CaseError."""

import contextlib
import math
import tomllib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import oleoduc
from oleoduc import CaseError
from oleoduc.case.load import Selection
from oleoduc.case.overrides import parse_setting
from oleoduc.case.quantities import units
from oleoduc.case.quantities.context import Context, Liquid, reading
from oleoduc.messages import Message, message_of
from support.hill import HILL_CASE, PROFILE, PUMP


def one_of(words):
    return st.sampled_from(words.split("|"))


def row(*parts):
    return st.tuples(*parts).map("".join)


numbers = one_of("0|1|-3|250|1,250|0,5|1e9|1e999|1e-30|33|12+34|-0+050|1+2|3/8|" + "9" * 400)
amounts = row(
    one_of("||k|M|m|MM|million |e3|S|N"),
    one_of("b|bbl|bpd|t|ton|tpa|kg|lb|gal|m3|Sm3|Nm3|stb|ft3|SSU|SG|ft|m|'"),
    one_of("|/h|/d|/year|/m3| per day|/|/0"),
    one_of("||| @ 20 degC| @ -999 F| at 60°F|@"),
)
quantities = row(one_of("|||STA |Sta.|MP |PK "), numbers, one_of(" | |"), amounts | st.text(max_size=3))
liquids = st.none() | st.builds(Liquid, st.floats(1e-15, 1e15) | st.just(850.0), st.none() | st.floats(1, 1000))
KINDS = [units.FLOW, units.FLOW, units.VOLUME, units.DENSITY, units.LENGTH]


@settings(max_examples=300)
@given(quantities, st.sampled_from(KINDS), liquids)
def test_a_quantity_is_finite_or_refused_and_each_reading_is_accepted(text, kind, liquid):
    for read in (lambda: units.to_si(text, kind), lambda: units.to_viscosity(text).value):
        try:
            with reading(Context(liquid)):
                assert math.isfinite(read())
        except units.AmbiguousUnit as error:
            with reading(Context(Liquid(850, 300))) as context:
                for unit in error.readings:
                    with contextlib.suppress(ValueError) if "999" in unit else contextlib.nullcontext():
                        assert units.to_si(f"1 {unit}", kind) > 0
            assert not context.doubts
        except ValueError as error:
            assert isinstance(error.args[0], Message)


@pytest.fixture(scope="module")
def case_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzzing")
    for name, text in (("case.toml", HILL_CASE), ("profile.csv", PROFILE), ("pump.csv", PUMP)):
        (folder / name).write_text(text)
    return folder / "case.toml"


def loads_or_is_refused(load):
    try:
        case = load()
    except CaseError as error:
        assert isinstance(error.args[0], Message)
        assert message_of(error).rendered("fr", "us")
    else:
        for chosen in (Selection(case), *(Selection(case, scenario=name) for name in case.scenarios)):
            assert all(text.endswith((".", "?")) for text in (*chosen.warnings, *chosen.assumptions))
            assert chosen.to_json()


def keys(level, path=""):
    for step, inner in (
        level.items() if isinstance(level, dict) else enumerate(level) if isinstance(level, list) else ()
    ):
        yield f"{path}{step}"
        yield from keys(inner, f"{path}{step}.")


KEYS = [*keys(tomllib.loads(HILL_CASE)), *["nodes.terminal.outflow", "stations.SP1.flow", "fluid.temperature"] * 8]
dotted = row(
    one_of("||||regimes.low.|regimes.new."),
    st.sampled_from(KEYS),
    one_of('||||||||.|.0|[1]|.²|.file|."a.b"|.\'|"=1#|.units.flow'),
)
values = quantities | one_of("1|-1|nan|inf|true|[]|{}|[[1]]|[{}]|{a={}}|2027-01-01|08:00:00|'x'|1200 t/h|900 Sm3/h|")


@settings(max_examples=120)
@given(st.lists(row(dotted, st.just("="), values), min_size=1, max_size=3))
@example(["a." * 3000 + "b=1"])
@example([f"lines.main.sections.{'9' * 5000}.wall=1"])
@example(["#'=1"])
def test_any_setting(case_file, texts):
    loads_or_is_refused(lambda: oleoduc.load_case(case_file, dict(map(parse_setting, texts))))


@pytest.mark.parametrize("key", [3, None, ("fluid", "density")])
def test_a_key_that_is_not_text(case_file, key):
    with pytest.raises(CaseError, match="is not a dotted key"):
        oleoduc.load_case(case_file, {key: 1})


LINES = HILL_CASE.splitlines()
slips = st.tuples(
    st.integers(0, len(LINES) - 1), st.integers(0, 40), st.integers(0, 9), values | one_of('"|,|\\|[|}|#|\n|«|"""')
)


@settings(max_examples=120)
@given(st.lists(slips, min_size=1, max_size=2))
def test_any_slip_in_a_line(case_file, changes):
    lines = list(LINES)
    for number, start, length, insert in changes:
        lines[number] = lines[number][:start] + insert + lines[number][start + length :]
    (file := case_file.with_name("slipped.toml")).write_text("\n".join(lines), encoding="utf-8")
    loads_or_is_refused(lambda: oleoduc.load_case(file))
