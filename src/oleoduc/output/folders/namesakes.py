"""Results that would share a name, such as the steady states of two regimes.

The latest takes the name. An earlier one that it does not repeat stays in the folder, under a longer name.
"""

import itertools
import json
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from oleoduc.checks.verdict import FAIL, INCONCLUSIVE
from oleoduc.messages import say
from oleoduc.output.csv_export import file_stem
from oleoduc.output.folders.record import RESULT, file_names
from oleoduc.output.folders.staging import Delivery
from oleoduc.results.netcdf import attributes_of
from oleoduc.studies.execution.notices import tell

_SUBJECT = ("regime", "device", "station")  # the attributes that say what a result is about
_KIND = ("study", "quantity", "scenario")
_LONGEST_LABEL = 40

Attributes = Mapping[str, Any]


def make_room(delivery: Delivery, scenarios: Collection[str]) -> dict[str, str]:
    """Returns the new name of each earlier result that stays. `scenarios` are those of the case."""
    record, renamed = delivery.record, {}
    earlier: dict[str, list[str]] = {}
    for name, entry in record.results().items():
        earlier.setdefault((entry.first_name or name).casefold(), []).append(name)

    def stays(other: str, old: Attributes, name: str, new: Attributes) -> bool:
        before, now = record.entries[other + RESULT], delivery.entries[name + RESULT]
        if not old or any(old.get(key, "") != new.get(key, "") for key in (*_SUBJECT, *_KIND)):
            return bool(old)
        if before.outdated or not now.verdict:
            return False
        if _upset(old) != _upset(new):  # the times in a generated upset may move once it is confirmed
            return name in scenarios or before.verdict != INCONCLUSIVE
        return (before.verdict, now.verdict) == (FAIL, INCONCLUSIVE)

    for name in delivery.results():
        for other in earlier.get(name.casefold(), ()):
            old = attributes_of(delivery.folder / (other + RESULT))
            new = attributes_of(delivery.scratch / (name + RESULT))
            if stays(other, old, name, new):
                if other.casefold() != name.casefold():  # it has a longer name already
                    continue
                renamed[other] = _free_name(delivery, f"{other}-{_label(old, new)}")
                _copy(delivery, other, renamed[other])
            if other != name:
                delivery.dropped.append(other)
    for name, longer in renamed.items():
        tell(say("The earlier {file} is kept, as {other}.", file=name + RESULT, other=longer + RESULT))
    return renamed


def _upset(attributes: Attributes) -> list[Any]:
    settings = json.loads(attributes.get("case", "{}")).get("scenarios", {}).get(attributes.get("scenario"), {})
    return [settings.get("events") or [], settings.get("out_of_service") or []]


def _label(old: Attributes, new: Attributes) -> str:
    differing = [str(old.get(key) or "as_written") for key in _SUBJECT if old.get(key, "") != new.get(key, "")]
    return file_stem("-".join(differing))[:_LONGEST_LABEL] or "earlier"


def _free_name(delivery: Delivery, wanted: str) -> str:
    """One with which no file's name starts, so that the result's figures are free too."""
    taken = [name.casefold() for name in (*os.listdir(delivery.folder), *file_names(delivery.scratch))]  # noqa: PTH208
    names = itertools.chain([wanted], (f"{wanted}-{number}" for number in itertools.count(2)))
    return next(
        name
        for name in names
        if not any(file.startswith((f"{name.casefold()}.", f"{name.casefold()}_")) for file in taken)
    )


def _copy(delivery: Delivery, name: str, longer: str) -> None:
    """The result, and those of its figures and tables that the user has not changed."""
    record = delivery.record
    for file, entry in record.entries.items():
        is_result = file == name + RESULT
        if is_result or (entry.shows == [name] and file.startswith(name) and record.is_unchanged(file)):
            copy = longer + file.removeprefix(name)
            shutil.copy2(delivery.folder / file, delivery.scratch / copy)
            delivery.entries[copy] = replace(entry, shows=[longer], first_name=name if is_result else "")
