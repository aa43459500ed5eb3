"""A terminal's plan: the regime of each day that meets the demand for the least energy or cost."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from oleoduc.case.documents import Source
from oleoduc.case.load import Case, Selection
from oleoduc.case.schema.economics import DailyRegime, Terminal
from oleoduc.errors import CaseError, SolverError
from oleoduc.messages import Message, amount, at, counted, message_of, say
from oleoduc.network.build import build_network
from oleoduc.physics.constants import Floats, Indices
from oleoduc.results.variables import names
from oleoduc.studies.operation.bounds import Bounds
from oleoduc.studies.operation.capacity import pump_through
from oleoduc.studies.operation.duties import required_duties
from oleoduc.studies.operation.least_power import least_power
from oleoduc.studies.operation.liquids import note_liquid
from oleoduc.studies.operation.plan_doubts import plan_doubts, route_doubts
from oleoduc.studies.operation.pumping import DAY, KILOWATT_HOUR, drawn_power, named_case, origin_of, read_study
from oleoduc.studies.operation.regimes import note_route, own_flow
from oleoduc.studies.operation.results import Remarks, flow_amount, over, study_dataset
from oleoduc.studies.operation.route import Route
from oleoduc.studies.operation.stock_plan import Problem, Solution, first_failure, solve

BEST, WITHIN_MAOP, REFERENCE = "best", "within_maop", "reference"


@dataclass(frozen=True)
class _Regime:
    name: str
    flow: float
    power: float
    daily_cost: float
    over_maop: bool
    failures: tuple[Message, ...] = ()  # the case's other limits that it does not meet
    doubts: tuple[Message, ...] = ()


class _Inventory:
    """The terminal's stock, demand and costs, as arrays. Amounts are in kg or in m3, as the initial stock is."""

    def __init__(self, terminal: Terminal, regimes: list[_Regime], density: float | None, origin: str) -> None:
        self.terminal, self.regimes, self.origin = terminal, regimes, origin
        days, tanks = terminal.demand, terminal.stock
        drawn = [[getattr(day, f"amount_{n}") for n in range(len(terminal.demand_columns))] for day in days]
        levels = tanks.initial, tanks.min, tanks.max, tanks.final or tanks.min
        if density is None and any(given.is_mass for given in (*levels, *(one for day in drawn for one in day))):
            cause = say("missing, and some amounts are masses; add it, or name a case with one liquid")
            raise CaseError(at(origin, "density", cause))
        density = density or 1.0
        per_volume, self.units = (density, "kg") if tanks.initial.is_mass else (1.0, "m3")
        self.initial, self.least, self.most, self.final = (one.volume(density) * per_volume for one in levels)
        if not self.least < self.most or self.final > self.most:
            cause = say("must be above stock.min, and not below stock.final; correct one")
            raise CaseError(at(origin, "stock.max", cause))
        for before, day in pairwise(days):
            if day.date - before.date != datetime.timedelta(days=1):
                cause = say(
                    "{date} follows {before}; give one row for each day, in order",
                    date=str(day.date),
                    before=str(before.date),
                )
                raise CaseError(at(origin, "demand", cause))
        self.dates = [day.date.isoformat() for day in days]
        self.demand = np.array([sum(one.volume(density) for one in day) for day in drawn]) * per_volume
        self.flow, self.power, extra = np.array([(one.flow, one.power, one.daily_cost) for one in regimes]).T
        self.delivery = self.flow * DAY * per_volume
        usual = terminal.tariff.prices().mean() if terminal.tariff else np.nan
        price = np.array([usual if day.price_per_kwh is None else day.price_per_kwh for day in days])
        self.energy = np.tile(self.power * DAY, (len(days), 1))
        self.cost = self.energy / KILOWATT_HOUR * price[:, None] + extra
        if terminal.minimise == "cost" and np.isnan(price).any():
            day = self.dates[int(np.isnan(price).argmax())]
            cause = say("{date} has no price; add a [tariff], or a column price_per_kwh", date=day)
            raise CaseError(at(origin, "minimise", cause))

    def best(self, allowed: Indices) -> Solution:
        """Raises SolverError, with the first day that fails."""
        terminal, drawn = self.terminal, np.cumsum(self.demand) - self.initial
        weights = (self.cost if terminal.minimise == "cost" else self.energy)[:, allowed]
        daily = Problem(
            delivery=self.delivery[allowed],
            weights=weights,
            least=self.least + drawn,
            most=self.most + drawn,
            time_limit=terminal.time_limit,
            gap=terminal.gap,
        )
        found = solve(replace(daily, least=np.r_[daily.least[:-1], max(self.least, self.final) + drawn[-1]]))
        if found is not None:
            return replace(found, choice=allowed[found.choice])
        if (failure := first_failure(daily)) is None:
            raise SolverError(
                say(
                    "every day's demand can be met, but no plan ends {date} with {stock}; lower stock.final, or add "
                    "a regime",
                    date=self.dates[-1],
                    stock=self._shown(self.final),
                )
            )
        day, overflows = failure
        least, most, demand = map(self._shown, (self.least, self.most, self.demand[day]))
        if overflows:
            cause = say(
                "no plan keeps the stock from {least} to {most}; add a regime with less flow", least=least, most=most
            )
        else:
            cause = say(
                "no plan meets that day's {demand} and keeps {least} in stock; put off some demand, or add stock or "
                "a regime with more flow",
                demand=demand,
                least=least,
            )
        raise SolverError(
            say(
                "the demand cannot be met on {date} (day {day}): {cause}",
                date=self.dates[day],
                day=day + 1,
                cause=cause,
            )
        )

    def stock(self, choice: Indices) -> Floats:
        return self.initial + np.cumsum(self.delivery[choice] - self.demand)

    def _shown(self, stock: float) -> Message:
        return say("{tonnes:.0f} t", tonnes=stock / 1000) if self.units == "kg" else amount(stock, ".0f m3")


def schedule_terminal(source: Source, overrides: Mapping[str, Any] | None = None) -> xr.Dataset:
    """See `oleoduc.schedule_terminal`."""
    remarks, origin = Remarks(), origin_of(source)
    terminal = read_study(source, read_study(source, Terminal, overrides).with_rows(), overrides, remarks)
    case = named_case(terminal, source)
    resolved = (_regime(name, given, terminal, case, origin, remarks) for name, given in terminal.regimes.items())
    regimes = [regime for regime in resolved if regime is not None]
    if not regimes:
        cause = say("the case's pumps can run none of the regimes; see why with `oleoduc regimes`")
        raise SolverError(at(origin, cause))
    density = terminal.density or (_stocked_density(case) if case else None)
    inventory = _Inventory(terminal, regimes, density, origin)
    over_maop = np.array([regime.over_maop for regime in regimes])

    try:
        plans = {BEST: inventory.best(np.arange(len(regimes)))}
    except SolverError as error:
        raise SolverError(at(origin, message_of(error))) from None
    if (days_over := over_maop[plans[BEST].choice].sum()) > 0:
        remarks.failures.append(
            counted(
                "The best plan runs regimes that exceed the MAOP, on {count} day.",
                "The best plan runs regimes that exceed the MAOP, on {count} days.",
                days_over,
            )
        )
    if over_maop.any() and not over_maop.all():
        try:
            plans[WITHIN_MAOP] = inventory.best(np.flatnonzero(~over_maop)) if days_over else plans[BEST]
        except SolverError as error:
            remarks.warnings.append(
                say("With only the regimes that respect the MAOP, {error}.", error=message_of(error))
            )
    for number in np.unique([plan.choice for plan in plans.values()]):
        remarks.failures += regimes[number].failures
        remarks.doubts += regimes[number].doubts
    if any(plan.timed_out for plan in plans.values()):
        remarks.warnings.append(say("The time limit ended the search: a better plan may exist, within the gap shown."))
    if (reference := _reference(inventory, remarks)) is not None:
        plans[REFERENCE] = Solution(reference, gap=np.nan, timed_out=False)
    about = {"currency": terminal.currency, "minimise": terminal.minimise, "time_limit": terminal.time_limit}
    return study_dataset("schedule", terminal.title, _variables(inventory, plans), remarks, **about)


def _stocked_density(case: Case) -> float | None:
    """Of the case's liquid, as its volumes are counted. With batches there is no one liquid."""
    fill = build_network(Selection(case)).fill
    return None if fill.is_batched else float(fill.products[0].density(fill.counted_at or fill.base.temperature))


def _regime(
    name: str, given: DailyRegime, terminal: Terminal, case: Case | None, origin: str, remarks: Remarks
) -> _Regime | None:
    """What the file leaves out comes from the case: from its regime of that name, if it has one."""
    written = _Regime(
        name,
        flow=given.flow or 0.0,
        power=given.power or 0.0,
        daily_cost=given.daily_cost,
        over_maop=bool(given.over_maop),
    )
    if case is None or given.flow == 0:
        return written
    if given.flow is None and name not in case.regimes:
        cause = say('missing, and the case has no regime "{name}"; add one of them', name=name)
        raise CaseError(at(origin, f"regimes.{name}.flow", cause))
    route = Route(Selection(case, name if name in case.regimes else None))
    flow = given.flow or own_flow(route, remarks)
    bounds = Bounds(route, flow)
    if given.power is not None and not bounds.impossible:
        note_liquid(route.case, route.network, remarks)
        remarks.doubts += route_doubts(route)
        duties = required_duties(bounds)
        over_maop = duties.over_maop if given.over_maop is None else given.over_maop
        failures = [say('"{regime}": {cause}.', regime=name, cause=cause) for cause in duties.failures]
        return replace(written, flow=flow, over_maop=over_maop, failures=() if over_maop else tuple(failures))
    note_route(bounds.route, remarks)
    if (plan := least_power(bounds)) is None:
        remarks.warnings.append(
            say(
                '"{regime}" is left out: at {flow}, {failure}.',
                regime=name,
                flow=flow_amount(flow),
                failure=pump_through(bounds).failure,
            )
        )
        return None
    power = drawn_power(plan.power, terminal, remarks)
    return replace(written, flow=flow, power=power, doubts=tuple(plan_doubts(bounds, plan, name)))


def _reference(inventory: _Inventory, remarks: Remarks) -> Indices | None:
    flows = np.array([day.reference_flow for day in inventory.terminal.demand], float)
    if np.isnan(flows).all():
        return None
    matches = np.isclose(flows[:, None], inventory.flow, rtol=1e-3, atol=0)
    if not (known := matches.any(axis=1)).all():
        day = inventory.dates[int(known.argmin())]
        remarks.warnings.append(say("The reference plan is left out: no regime has its flow of {date}.", date=day))
        return None
    return matches.argmax(axis=1)


def _variables(inventory: _Inventory, plans: dict[str, Solution]) -> dict[str, xr.Variable]:
    choice, days = np.array([plan.choice for plan in plans.values()]), np.arange(len(inventory.dates))
    regimes, money = names([regime.name for regime in inventory.regimes]), inventory.terminal.currency or "currency"
    over_maop = [regime.over_maop for regime in inventory.regimes]
    counts = (choice[:, :, None] == np.arange(len(regimes))).sum(axis=1)
    return {  # not a message
        **over(
            "plan",
            plan=(names(list(plans)), "1", "plan"),
            energy=(inventory.energy[days, choice].sum(axis=1), "J", "energy of the plan"),
            cost=(inventory.cost[days, choice].sum(axis=1), money, "cost of the plan"),
            gap=([plan.gap for plan in plans.values()], "1", "most that it can be over the optimum, as a share"),
        ),
        **over(
            "regime",
            regime=(regimes, "1", "regime"),
            regime_flow=(inventory.flow, "m3/s", "flow of the regime"),
            regime_power=(inventory.power, "W", "power that it draws"),
            over_maop=(over_maop, "1", "whether it exceeds the MAOP"),
        ),
        **over("plan", "regime", days=(counts, "1", "days spent in the regime")),
        **over(
            "date",
            date=(names(inventory.dates), "1", "day"),
            demand=(inventory.demand, inventory.units, "taken from the stock"),
        ),
        **over(
            "plan",
            "date",
            daily_regime=(regimes[choice], "1", "regime of the day"),
            flow=(inventory.flow[choice], "m3/s", "flow into the terminal"),
            daily_energy=(inventory.energy[days, choice], "J", "energy of the day"),
            daily_cost=(inventory.cost[days, choice], money, "cost of the day"),
            stock=([inventory.stock(one) for one in choice], inventory.units, "stock at the end of the day"),
        ),
        **over(
            initial_stock=(inventory.initial, inventory.units, "stock before the first day"),
            min_stock=(inventory.least, inventory.units, "least stock allowed"),
            max_stock=(inventory.most, inventory.units, "greatest stock allowed"),
        ),
    }
