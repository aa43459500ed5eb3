"""What a scenario's record needs from the rest of the case: the names of its columns."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from oleoduc.case.overrides import Raw
from oleoduc.case.quantities import units
from oleoduc.case.schema import fields as f
from oleoduc.case.schema.installation import KINDS, Installation, probe_names
from oleoduc.case.schema.records import FLOW_ENDING, RecordRow, Sample, reading
from oleoduc.case.tables.reader import read_table
from oleoduc.case.tables.source import TableFile, TableSource
from oleoduc.errors import CaseError
from oleoduc.messages import Message, at, lines_of, message_of, say, some

_Seconds = Annotated[float, BeforeValidator(lambda text: units.to_si(text, units.TIME))]
_Reading = Annotated[float, BeforeValidator(lambda text: reading(text)[0])]


def read_record(path: Path, source: TableSource, raw: Raw) -> TableFile:
    """As any table is read, with a key for each place of the case. A column headed "time" may also hold dates."""
    places, refusals = tuple(dict.fromkeys(_places(raw))), []
    for dated in (False, True):
        try:
            table = read_table(path, _row_type(places, dated), source, "record")
        except CaseError as error:
            refusals.append(error)
            continue
        if not any(row.keys() - Sample.file_keys().keys() for row in table.rows):
            cause = say(
                "has no readings under the name of a probe, such as {probes}; rename the headings, or write {setting}",
                probes=some(places, 6),
                setting=table.setting(columns={(*places, "PROBE")[0]: "HEADING"}),
            )
            raise CaseError(at(table.place(), cause))
        return table
    raise min(refusals, key=lambda error: len(lines_of(message_of(error))))


def _places(raw: Mapping[str, Any]) -> Iterator[str]:
    """The probes and nodes of a case that is not yet validated."""

    def entries(table: str) -> Mapping[str, Any]:
        return found if isinstance(found := raw.get(table), Mapping) else {}

    for table, kind in reversed(KINDS.items()):
        endings = (*kind.probes, ".case") if table == "stations" else kind.probes
        yield from (f"{name}{ending}" for name in entries(table) for ending in endings)
    yield from map(str, entries("nodes"))
    for regime in entries("regimes").values():
        yield from _places({**regime, "regimes": {}}) if isinstance(regime, Mapping) else ()


@lru_cache(maxsize=8)
def _row_type(places: tuple[str, ...], dated: bool) -> type[f.Table]:
    names = dict.fromkeys(place + ending for ending in ("", FLOW_ENDING) for place in places)
    keys: dict[str, Any] = {
        f"column_{number}": (_Reading | None, Field(None, alias=name))
        for number, name in enumerate(names)
        if name not in Sample.file_keys()
    }
    keys = {"time": ((f.DateTime if dated else _Seconds) | None, None), "date": (f.DateTime | None, None), **keys}
    return create_model(RecordRow.__name__, __base__=RecordRow, **keys)


def check_record(case: Installation, scenario: str) -> None:
    """Each column is compared with a probe, or else drives a boundary."""
    settings, path = case.scenarios[scenario], ("scenarios", scenario, "record")
    probes = [probe for _, name, item in case.placed() for probe in probe_names(name, item)]
    try:
        columns = settings.series
    except f.KeyProblem:  # which the scenario has reported itself
        return
    for name, series in columns.items():
        if name not in settings.followed and series.place not in case.nodes:
            f.require_known(series.place, probes, "probe", *path)


def record_doubts(case: Installation) -> Iterator[Message]:
    """Gaps, columns that nothing uses, and a boundary that would jump as it starts to follow its column."""
    for scenario, settings in case.scenarios.items():
        place, columns = f"scenarios.{scenario}.record", settings.series
        if not columns:
            continue
        probes = {probe for _, name, item in case.placed() for probe in probe_names(name, item)}
        first, last = min(s.time[0] for s in columns.values()), max(s.time[-1] for s in columns.values())
        for name, series in columns.items():
            if gaps := series.gaps(first, last):
                spans = [say("from {first:g} to {last:g} s", first=start, last=end) for start, end in gaps]
                cause = say(
                    "{column} has a gap {spans}. Nothing is compared there, and a peak may have gone unrecorded.",
                    column=name,
                    spans=some(spans, 3),
                )
                yield at(place, cause)
            if series.place in case.nodes.keys() - probes and name not in settings.followed:
                cause = say(
                    "{column} is not used, as it is named after a node; name it after a probe, or follow it.",
                    column=name,
                )
                yield at(place, cause)
        for event in settings.events:
            if event.follow in columns and event.time == 0 and (node := case.nodes.get(event.node or "")):
                series = columns[str(event.follow)]
                steady = next((v for v in (node.pressure, node.inflow, node.outflow) if v is not None), 0.0)
                if abs(series.values[series.time > 0][0] - steady) > 0.05 * abs(series.values).max():
                    cause = say(
                        "{column} starts far from the steady value of node {node}, and that jump sends a wave of its "
                        "own; give the node the record's first value.",
                        column=str(event.follow),
                        node=str(event.node),
                    )
                    yield at(place, cause)
