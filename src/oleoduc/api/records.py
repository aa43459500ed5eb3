"""The fit of a case to what was recorded in a transient."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from oleoduc.api.study import Folder, Progress, studying
from oleoduc.case.load import Case
from oleoduc.output.display import Display
from oleoduc.studies.records.fit import fitted_to_record


def fit_record(
    case: Case,
    scenario: str,
    vary: Mapping[str, Sequence[Any]],
    *,
    out: Folder = None,
    units: str = "metric",
    language: str | None = None,
    figures: str = "png",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> xr.Dataset:
    """Find the values of some keys with which a scenario best matches its `record`.

    The whole of the ranges is searched first, as a trace that repeats itself has false minima. The offset of the
    record's clock is fitted too. A fit takes about 60 runs for each key, and always gives the same answer.

    Args:
        case: A case from `load_case`.
        scenario: The name of one of its scenarios, which has a `record`.
        vary: The two ends of a range for each dotted key: `{"lines.main.wave_speed": ["900 m/s", "1300 m/s"]}`.
        out: A folder for the study's files. Finished runs are kept there, so that an interrupted study can resume.
            By default nothing is written.
        units: `"metric"` or `"us"`, for the figures and the report. Results are always in SI.
        language: `"en"` or `"fr"`, for what is written to `out`. By default, that of `OLEODUC_LANGUAGE`, or English.
        figures: The format of the figures: `"png"`, `"svg"` or `"pdf"`.
        threads: How many cores to use. By default, all. The results do not depend on it.
        scheduler: The address of a Dask scheduler, to make the runs on its cluster.
        progress: Called now and then with the share of the study that is done, from 0 to 1.

    Returns:
        A dataset with, by `key`, the `fitted_value` in SI, its 95 % interval from `fitted_low` to `fitted_high`, and
        whether the record has `determined` it. The errors that remain are given by `column`. Its attributes
        `failures`, `warnings` and `estimates` hold one remark a line.

    Raises:
        CaseError: There is no such scenario, it has no record to compare with, or a key or its range is not valid.
        SolverError: No value in the ranges gives a result.
    """
    with studying(case, "fit", out, Display(units, language, figures), threads=threads, scheduler=scheduler) as study:
        fit = fitted_to_record(case, scenario, vary, study.runner, progress)
        study.runner.used.clear()  # no run is among its files, so none could be reused
        return study.write(fit)
