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
from oleoduc.physics.constants import Floats, Indices
from oleoduc.studies.operation.bounds import Bounds
from oleoduc.studies.operation.capacity import push
from oleoduc.studies.operation.duties import required_duties
from oleoduc.studies.operation.least_power import least_power
from oleoduc.studies.operation.pumping import DAY, KILOWATT_HOUR, drawn_power, named_case, origin_of, read_study
from oleoduc.studies.operation.regimes import own_flow
from oleoduc.studies.operation.results import Remarks, hourly, labels, over, study_dataset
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


class _Books:
    """The terminal's numbers as arrays. Amounts are in kg if the initial stock is a mass, and else in m3."""

    def __init__(self, terminal: Terminal, regimes: list[_Regime], density: float | None, origin: str) -> None:
        self.terminal, self.regimes, self.origin = terminal, regimes, origin
        days, tanks = terminal.demand, terminal.stock
        drawn = [[getattr(day, f"amount_{n}") for n in range(len(terminal.demand_columns))] for day in days]
        levels = tanks.initial, tanks.min, tanks.max, tanks.final or tanks.min
        if density is None and any(amount.is_mass for amount in (*levels, *(one for day in drawn for one in day))):
            raise CaseError(f"{origin}: density: missing, and some amounts are masses; add it, or name a case")
        density = density or 1.0
        per_volume, self.units = (density, "kg") if tanks.initial.is_mass else (1.0, "m3")
        self.initial, self.least, self.most, self.final = (one.volume(density) * per_volume for one in levels)
        if not self.least < self.most or self.final > self.most:
            raise CaseError(f"{origin}: stock.max: must be above stock.min, and not below stock.final; correct one")
        for before, day in pairwise(days):
            if day.date - before.date != datetime.timedelta(days=1):
                raise CaseError(
                    f"{origin}: demand: {day.date} follows {before.date}; give one row for each day, in order"
                )
        self.dates = [day.date.isoformat() for day in days]
        self.demand = np.array([sum(amount.volume(density) for amount in day) for day in drawn]) * per_volume
        self.flow, self.power, extra = np.array([(one.flow, one.power, one.daily_cost) for one in regimes]).T
        self.delivery = self.flow * DAY * per_volume
        usual = terminal.tariff.prices().mean() if terminal.tariff else np.nan
        price = np.array([usual if day.price_per_kwh is None else day.price_per_kwh for day in days])
        self.energy = np.tile(self.power * DAY, (len(days), 1))
        self.cost = self.energy / KILOWATT_HOUR * price[:, None] + extra
        if terminal.minimise == "cost" and np.isnan(price).any():
            day = self.dates[int(np.isnan(price).argmax())]
            raise CaseError(f"{origin}: minimise: {day} has no price; add a [tariff], or a column price_per_kwh")

    def best(self, allowed: Indices) -> Solution:
        """Raises SolverError, with the first day that fails."""
        terminal, drawn = self.terminal, np.cumsum(self.demand) - self.initial
        weights = (self.cost if terminal.minimise == "cost" else self.energy)[:, allowed]
        limits = self.least + drawn, self.most + drawn
        daily = Problem(self.delivery[allowed], weights, *limits, terminal.time_limit, terminal.gap)
        found = solve(replace(daily, least=np.r_[daily.least[:-1], max(self.least, self.final) + drawn[-1]]))
        if found is not None:
            return replace(found, choice=allowed[found.choice])
        if (failure := first_failure(daily)) is None:
            raise SolverError(
                f"every day's demand can be met, but no plan ends {self.dates[-1]} with {self._text(self.final)}; "
                "lower stock.final, or add a regime"
            )
        day, no_room = failure
        cause = f"keeps the stock from {self._text(self.least)} to {self._text(self.most)}; add a regime with less flow"
        if not no_room:
            cause = (
                f"meets that day's {self._text(self.demand[day])} and keeps {self._text(self.least)} in stock; put off "
                "some demand, or add stock or a regime with more flow"
            )
        raise SolverError(f"the demand cannot be met on {self.dates[day]} (day {day + 1}): no plan {cause}")

    def stock(self, choice: Indices) -> Floats:
        return self.initial + np.cumsum(self.delivery[choice] - self.demand)

    def _text(self, amount: float) -> str:
        return f"{amount / 1000:.0f} t" if self.units == "kg" else f"{amount:.0f} m3"


def schedule_terminal(source: Source, overrides: Mapping[str, Any] | None = None) -> xr.Dataset:
    """`source` is a terminal file, or a mapping with its tables. `overrides` maps dotted keys to values."""
    remarks, origin = Remarks(), origin_of(source)
    terminal = read_study(source, read_study(source, Terminal, overrides).with_rows(), overrides, remarks.warnings)
    case = named_case(terminal, source)
    resolved = (_regime(name, given, terminal, case, origin, remarks) for name, given in terminal.regimes.items())
    regimes = [regime for regime in resolved if regime is not None]
    if not regimes:
        raise SolverError(f"{origin}: the case's pumps can run none of the regimes; see why with `oleoduc regimes`")
    density = terminal.density or (Selection(case).installation.fluid.density if case else None)
    books = _Books(terminal, regimes, density, origin)
    over_maop = np.array([regime.over_maop for regime in regimes])

    try:
        plans = {BEST: books.best(np.arange(len(regimes)))}
    except SolverError as error:
        raise SolverError(f"{origin}: {error}") from None
    if (days_over := over_maop[plans[BEST].choice].sum()) > 0:
        remarks.failures.append(f"The best plan runs regimes that exceed the MAOP, on {days_over} days.")
    if over_maop.any() and not over_maop.all():
        try:
            plans[WITHIN_MAOP] = books.best(np.flatnonzero(~over_maop)) if days_over else plans[BEST]
        except SolverError as error:
            remarks.warnings.append(f"With only the regimes that respect the MAOP, {error}.")
    if any(plan.timed_out for plan in plans.values()):
        remarks.warnings.append("The time limit ended the search: a better plan may exist, within the gap shown.")
    if (reference := _reference(books, remarks)) is not None:
        plans[REFERENCE] = Solution(reference, np.nan, False)
    about = {"currency": terminal.currency, "minimise": terminal.minimise, "time_limit": terminal.time_limit}
    return study_dataset("schedule", terminal.title, _variables(books, plans), remarks, **about)


def _regime(
    name: str, given: DailyRegime, terminal: Terminal, case: Case | None, origin: str, remarks: Remarks
) -> _Regime | None:
    """What the file leaves out comes from the case: from its regime of that name, if it has one."""
    if case is None or given.flow == 0:
        return _Regime(name, given.flow or 0.0, given.power or 0.0, given.daily_cost, bool(given.over_maop))
    if given.flow is None and name not in case.regimes:
        raise CaseError(f'{origin}: regimes.{name}.flow: missing, and the case has no regime "{name}"; add one of them')
    route = Route(Selection(case, name if name in case.regimes else None))
    flow = given.flow or own_flow(route)
    bounds = Bounds(route, route.shape(flow))
    if np.isnan(route.maop).any():
        remarks.warnings.append("The case's MAOP is not known everywhere, so the regimes are not checked there.")
    if given.power is not None:
        over_maop = required_duties(bounds).over_maop if given.over_maop is None else given.over_maop
        return _Regime(name, flow, given.power, given.daily_cost, over_maop)
    remarks.add(route.network.notes)
    if (plan := least_power(bounds)) is None:
        remarks.warnings.append(f'"{name}" is left out: at {hourly(flow)}, {push(bounds).failure}.')
        return None
    return _Regime(name, flow, drawn_power(plan.power, terminal, remarks), given.daily_cost, bool(given.over_maop))


def _reference(books: _Books, remarks: Remarks) -> Indices | None:
    flows = np.array([day.reference_flow for day in books.terminal.demand], float)
    if np.isnan(flows).all():
        return None
    matches = np.isclose(flows[:, None], books.flow, rtol=1e-3, atol=0)
    if not (known := matches.any(axis=1)).all():
        day = books.dates[int(known.argmin())]
        remarks.warnings.append(f"The reference plan is left out: no regime has its flow of {day}.")
        return None
    return matches.argmax(axis=1)


def _variables(books: _Books, plans: dict[str, Solution]) -> dict[str, xr.Variable]:
    choice, days = np.array([plan.choice for plan in plans.values()]), np.arange(len(books.dates))
    names, money = np.array([regime.name for regime in books.regimes]), books.terminal.currency or "currency"
    over_maop = [regime.over_maop for regime in books.regimes]
    counts = (choice[:, :, None] == np.arange(len(names))).sum(axis=1)
    return {
        **over(
            "plan",
            plan=labels(list(plans), "plan"),
            energy=(books.energy[days, choice].sum(axis=1), "J", "energy of the plan"),
            cost=(books.cost[days, choice].sum(axis=1), money, "cost of the plan"),
            gap=([plan.gap for plan in plans.values()], "1", "most that it can be over the optimum, as a share"),
        ),
        **over(
            "regime",
            regime=labels(names, "regime"),
            regime_flow=(books.flow, "m3/s", "flow of the regime"),
            regime_power=(books.power, "W", "power that it draws"),
            over_maop=(over_maop, "1", "whether it exceeds the MAOP"),
        ),
        **over("plan", "regime", days=(counts, "1", "days spent in the regime")),
        **over("date", date=labels(books.dates, "day"), demand=(books.demand, books.units, "taken from the stock")),
        **over(
            "plan",
            "date",
            daily_regime=labels(names[choice], "regime of the day"),
            flow=(books.flow[choice], "m3/s", "flow into the terminal"),
            daily_energy=(books.energy[days, choice], "J", "energy of the day"),
            daily_cost=(books.cost[days, choice], money, "cost of the day"),
            stock=([books.stock(one) for one in choice], books.units, "stock at the end of the day"),
        ),
        **over(
            initial_stock=(books.initial, books.units, "stock before the first day"),
            min_stock=(books.least, books.units, "least stock allowed"),
            max_stock=(books.most, books.units, "greatest stock allowed"),
        ),
    }
