"""The studies of steady operation. Each is imported when it is called, as some are slow to load."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr

from oleoduc.api.study import Folder, checked_effort, with_files
from oleoduc.case.documents import Source
from oleoduc.case.load import Case


def plan_regimes(
    case: Case,
    flows: Sequence[str] | str | None = None,
    regime: str | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Find what each station must deliver at a flow, how to run it for the least power, and the greatest flow.

    Args:
        case: A case from `load_case`.
        flows: One or more flows at the supply, each with its unit, such as "1800 m3/h". By default each regime is
            planned at its own flow: that of a boundary or a set-point, or else that of its steady state.
        regime: The name of the regime to plan. By default, the case as it is written; and if no `flows` are given,
            each of its regimes too.
        out: A folder for the files of `oleoduc regimes`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset by `regime`, `station` and `point`. The variables `required_*` give the duties, whatever the pumps
        can do, and `planned_*` the units and speeds that take the least power. `greatest_flow` and `bottleneck` give
        the line's capacity. Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: A flow or the regime is not valid, or the flow does not follow one route from a supply to a terminal.
        SolverError: The line has no steady state at one of the flows.
    """
    from oleoduc.studies.operation.regimes import plan_regimes as study

    return with_files(partial(study, case, flows, regime), case, "regimes", out, units, language, figures)


def site_stations(
    case: Case,
    flow: str | None = None,
    regime: str | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Find the fewest stations that carry a flow, and place them with their heads as even as the ground allows.

    The case's own stations and open valves are left out. The line is then solved with the new stations, to confirm it.

    Args:
        case: A case from `load_case`.
        flow: The flow at the supply, with its unit, such as "1800 m3/h". By default, the case's own.
        regime: The name of a regime of the case. By default, the case as it is written.
        out: A folder for the files of `oleoduc site`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the chainage, the head and the pressures of each `station`, the place of each let-down `valve`,
        and the `steady_pressure` along the line. Its attribute `sited_case` is the case with those stations, as JSON.
        Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: The flow or the regime is not valid, the line has a loop, or nothing limits its pressure.
        SolverError: No number of stations carries the flow within the limits.
    """
    from oleoduc.studies.operation.siting import site_stations as study

    return with_files(partial(study, case, flow, regime), case, "site", out, units, language, figures)


def operating_point(
    case: Case,
    station: str | None = None,
    flow: str | None = None,
    speeds: Sequence[str] | str | None = None,
    regime: str | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Find where a station's pump curves meet the system curve of its network, for several line-ups.

    The station's own set-points are off, so that its pumps run on their curve.

    Args:
        case: A case from `load_case`.
        station: The name of the station. It may be left out if the case has only one.
        flow: A target flow with its unit, such as "430 m3/h". If it is given, four ways to reach it are compared:
            throttling, bypass, speed control and trimming.
        speeds: One or more other speeds to try, such as "2700 rpm". By default, 90 and 80 % of the station's own.
        regime: The name of a regime of the case. By default, the case as it is written.
        out: A folder for the files of `oleoduc pumps`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the flow, the head, the power and the NPSH of each `line_up`, of which the first is the case's
        own. The variables `curve_*` and `system_*` hold the curves, and `option_*` the ways to the target flow.
        Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: The station, the regime, the flow or a speed is not valid, or the network has no steady state at the
            target flow.
    """
    from oleoduc.studies.operation.operating_point import operating_point as study

    return with_files(partial(study, case, station, flow, speeds, regime), case, "pumps", out, units, language, figures)


def diagnose_station(
    case: Case,
    station: str | None = None,
    regime: str | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Compare each reading of a station's log with the maker's curve: head, power, efficiency and NPSH margin.

    Args:
        case: A case from `load_case`.
        station: The name of the station. It may be left out if only one has a `log`.
        regime: The name of a regime of the case. By default, the case as it is written.
        out: A folder for the files of `oleoduc diagnose`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset by `reading`, with the measured and the maker's values, such as `pump_head`, `maker_head` and
        `head_deviation`. Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: The station or the regime is not valid, the station has no log, or its pumps run in no reading.
    """
    from oleoduc.studies.operation.diagnosis import diagnose_station as study

    return with_files(partial(study, case, station, regime), case, "diagnose", out, units, language, figures)


def fit_roughness(
    case: Case,
    lines: Sequence[str] | str | None = None,
    regime: str | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Fit one roughness to the measured pressures of a case, by least squares.

    It uses the case's `measurements`, and each station log that has an `upstream_pressure`.

    Args:
        case: A case from `load_case`.
        lines: The name of the line whose roughness is fitted, or several that are to share one. By default, every
            line that has a roughness. A section keeps its own, unless its line has a roughness only in sections.
        regime: The name of the regime of the logs, and of the measurements that name none. By default, the case as it
            is written.
        out: A folder for the files of `oleoduc fit`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the fitted `roughness`, its 95 % interval, and the residual of each `measurement` before and
        after the fit. Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: A line, the regime or the place of a measurement is not valid, there are no measured pressures, or
            they do not depend on the roughness.
        SolverError: The case has no steady state with its own roughness.
    """
    from oleoduc.studies.operation.roughness import fit_roughness as study

    return with_files(partial(study, case, lines, regime), case, "fit", out, units, language, figures)


def estimate_cost(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Work out what pumping costs: a day's energy under a tariff, a year's costs, and the cost of a cubic metre.

    Args:
        source: The path of a cost file, or a mapping with the same tables. It is not a case, but may name one.
        overrides: Dotted keys and the values that replace those of the file, as `--set` gives them.
        out: A folder for the files of `oleoduc cost`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the energy and the cost of each `period` of the day, and the totals, such as `yearly_cost` and
        `unit_cost`. Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: The file or its case is wrong, the stops cover the whole day, or nothing flows.
        SolverError: The power or the flow must come from the case, and it has no steady state.
    """
    from oleoduc.studies.operation.cost import estimate_cost as study

    return with_files(partial(study, source, overrides), None, "cost", out, units, language, figures)


def schedule_terminal(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Choose the regime of each day that meets a terminal's demand for the least energy or cost.

    Args:
        source: The path of a terminal file, or a mapping with the same tables. It is not a case, but may name one.
        overrides: Dotted keys and the values that replace those of the file, as `--set` gives them.
        out: A folder for the files of `oleoduc schedule`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the `daily_regime` and the `stock` on each `date`, and the `energy` and the `cost`, of each
        `plan`. There is always the plan "best". "within_maop" is the best without the regimes that exceed the MAOP, if
        there are any, and "reference" is the plan that the demand table gives, if it gives one.
        Its attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: The file or its case is wrong.
        SolverError: No plan meets the demand, none is found within the time limit, or the case's pumps can run none
            of the regimes.
    """
    from oleoduc.studies.operation.schedule import schedule_terminal as study

    return with_files(partial(study, source, overrides), None, "schedule", out, units, language, figures)


def track_batches(
    case: Case,
    regime: str | None = None,
    *,
    effort: float = 1,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Move the batches of the case's `[programme]` down the line, as a series of steady states.

    Args:
        case: A case from `load_case`.
        regime: The name of the regime whose pumps and set-points move them. By default, the case as it is written.
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the files of `oleoduc batches`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with the `flow`, the `power`, the `pressure` at each probe and each `margin` by `time`, and the
        `arrival_time` and `mixed_volume` of each interface at each node. Its attribute `fills_case` is the case as
        JSON, with a regime for each fill that has a least margin. Its attributes `failures`, `warnings` and
        `estimates` hold one remark a line.

    Raises:
        CaseError: The regime is not valid, the case has no programme, nothing flows, or two streams meet.
        SolverError: The line has no steady state with the fill that the case gives.
    """
    from oleoduc.studies.batches.study import track_batches as study

    return with_files(
        partial(study, case, regime, checked_effort(effort)), case, "batches", out, units, language, figures
    )
