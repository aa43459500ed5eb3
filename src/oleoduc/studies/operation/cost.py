"""The cost of pumping: energy under a time-of-day tariff, the annuity of the capital, and the cost of a cubic metre."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.documents import Source
from oleoduc.case.load import Selection
from oleoduc.case.schema.economics import MINUTES, Costs, clock
from oleoduc.checks.verdict import check, failed
from oleoduc.errors import CaseError
from oleoduc.messages import at, say, say_as
from oleoduc.results.texts import notes_of
from oleoduc.steady.dataset import nominal_steady
from oleoduc.steady.settling import settled_state
from oleoduc.studies.operation.liquids import note_liquid
from oleoduc.studies.operation.pumping import KILOWATT_HOUR, drawn_power, named_case, origin_of, read_study
from oleoduc.studies.operation.results import Remarks, over, study_dataset


def annuity(capital: float, years: int, interest: float) -> float:
    """The equal payment at the end of each year that repays `capital`: C i / (1 - (1 + i)^-n).

    >>> round(annuity(1000, 2, 0.1), 2), annuity(1000, 4, 0)
    (576.19, 250.0)
    """
    return capital * interest / -float(np.expm1(-years * np.log1p(interest))) if interest else capital / years


def estimate_cost(source: Source, overrides: Mapping[str, Any] | None = None) -> xr.Dataset:
    """See `oleoduc.estimate_cost`."""
    remarks = Remarks()
    costs = read_study(source, Costs, overrides, remarks)
    power, flow = _duty(costs, source, remarks)
    prices, pumping = costs.tariff.prices(), np.ones(MINUTES, bool)
    for stop in costs.stops:
        pumping[stop.minutes] = False
    if not pumping.any():
        cause = say("they cover the whole day; leave some time for pumping")
        raise CaseError(at(origin_of(source), "stops", cause))

    starts = np.flatnonzero(np.r_[True, (np.diff(prices) != 0) | (pumping[1:] != pumping[:-1])])
    ends = np.r_[starts[1:], MINUTES]
    energy = power * 60.0 * (ends - starts) * pumping[starts]
    cost = energy / KILOWATT_HOUR * prices[starts]
    volume = costs.yearly_volume or flow * 60 * pumping.sum() * costs.days_a_year
    capital = annuity(costs.capital.cost, costs.capital.years, costs.capital.interest) if costs.capital else 0.0
    yearly = np.array([cost.sum() * costs.days_a_year, capital, costs.other_yearly_cost])
    money = costs.currency or "currency"
    periods = [
        say_as("time of day", "{start} to {end}", start=clock(start), end=clock(end))
        for start, end in zip(starts, ends, strict=True)
    ]
    variables = over(  # not a message
        "period",
        period=(remarks.labels(periods), "1", "period"),
        period_duration=(60.0 * (ends - starts), "s", "length of the period"),
        period_price=(prices[starts] / KILOWATT_HOUR, f"{money}/J", "price of energy"),
        period_energy=(energy, "J", "energy drawn in the period"),
        period_cost=(cost, money, "its cost"),
    ) | over(
        power=(power, "W", "power drawn while pumping"),
        daily_energy=(energy.sum(), "J", "energy drawn in a day"),
        daily_energy_cost=(cost.sum(), money, "cost of a day's energy"),
        yearly_energy_cost=(yearly[0], money, "cost of a year's energy"),
        annuity=(capital, money, "yearly payment that repays the capital"),
        other_yearly_cost=(yearly[2], money, "other costs of a year"),
        yearly_cost=(yearly.sum(), money, "all the costs of a year"),
        yearly_volume=(volume, "m3", "volume carried in a year"),
        unit_cost=(yearly.sum() / volume, f"{money}/m3", "cost of carrying a cubic metre"),
    )
    return study_dataset("cost", costs.title, variables, remarks, currency=costs.currency, regime=costs.regime or "")


def _duty(costs: Costs, source: Source, remarks: Remarks) -> tuple[float, float]:
    """The power and flow that are given, or else those of the case's steady state."""
    case = named_case(costs, source)
    if case is None or (costs.power and (costs.flow or costs.yearly_volume)):
        if costs.regime is not None:
            remarks.warnings.append(say("The regime changes nothing, as the file gives the power and the flow."))
        return costs.power or 0.0, costs.flow or 0.0
    steady = nominal_steady(case, costs.regime)
    remarks.warnings += notes_of(steady, "warnings")
    remarks.estimates += notes_of(steady, "estimates")
    remarks.judge(failed(check(steady)))
    remarks.warnings += notes_of(steady, "doubts")
    network, state = settled_state(selection := Selection(case, costs.regime))
    note_liquid(selection.installation, network, remarks)
    supplied = state.supplied(network)
    flow = costs.flow or supplied[supplied > 0].sum()
    if flow <= 1e-9 and costs.yearly_volume is None:
        cause = say("nothing flows, so a cubic metre has no cost; choose another regime")
        raise CaseError(at(network.origin, cause))
    return costs.power or drawn_power(float(steady["pump_power"].sum()), costs, remarks), flow
