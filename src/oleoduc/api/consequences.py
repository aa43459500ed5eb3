"""The studies of fatigue and of spills. Each is imported when it is called, as some are slow to load."""

from functools import partial

import xarray as xr

from oleoduc.api.study import Folder, checked_effort, with_files
from oleoduc.case.load import Case


def estimate_fatigue(
    case: Case,
    regime: str | None = None,
    *,
    effort: float = 1,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Count the cycles of pressure in a case's logs and recurring scenarios, and find the life of the pipe.

    This is a screening of sound pipe. It is not an assessment of cracks, dents or corrosion.

    Args:
        case: A case from `load_case`, with a `[fatigue]` table. The logs that it names are read now.
        regime: The regime whose flow and valves carry logged cycles between gauges. By default, the case as written.
        effort: Multiplies every budget of work of the confirming runs. More may settle an inconclusive result.
        out: A folder for the files of `oleoduc fatigue`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with `damage_per_year`, `life_in_years` and `equivalent_cycles_per_year` by `point`, and
        `probe_damage_per_year` by `probe`. They are NaN where the case has logs and none covers the place. Its
        attributes `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: The case has no cycles to count, a pipe has no wall, or a log cannot be read.
        SolverError: The line has no steady state, or a scenario has no solution.
    """
    from oleoduc.studies.fatigue.study import estimate_fatigue as study

    return with_files(
        partial(study, case, regime, checked_effort(effort)), case, "fatigue", out, units, language, figures
    )


def estimate_spill(
    case: Case,
    regime: str | None = None,
    *,
    rupture: bool = False,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
) -> xr.Dataset:
    """Estimate what a break at each point would spill, and find the best place for one more valve.

    The volume is what flows out of a full-bore break until the shutdown, plus what then drains between the valves.
    Each part is taken on the safe side.

    Args:
        case: A case from `load_case`, with a `[spill]` table.
        regime: The name of one of its regimes. By default, the case as written.
        rupture: Also simulate a full-bore rupture at the worst place, from the break to the end of the shutdown time.
            Its volume is `rupture_volume`.
        out: A folder for the files of `oleoduc spill`. By default nothing is written.
        units: `"metric"` or `"us"`, for what is drawn in `out`. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.

    Returns:
        A dataset with `spill_volume` by `point`, and its parts `pumped_volume`, `runout_volume` and `drain_volume`. It
        also has the worst spill, and the best place for a block valve and for a check valve. Where `unbounded` is true
        a tank would keep feeding the break, and the attribute `failures` names it.

    Raises:
        CaseError: There is no such regime or no `[spill]` table, the table names a valve that does not exist, or the
            case lacks something that the rupture needs.
        SolverError: The line has no steady state, or the rupture has no solution.
    """
    from oleoduc.studies.spill.study import estimate_spill as study

    return with_files(partial(study, case, regime, rupture=rupture), case, "spill", out, units, language, figures)
