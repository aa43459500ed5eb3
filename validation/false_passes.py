"""Does an unsafe line ever pass? benchmarks/false_passes.py asks it of 180 lines.

Each line's reference peak comes from runs of fixed length, which no stopping rule can cut short. It is then judged
as `run`, `screen` and `size` would: with its limit 1.5 % under that peak, and with 5 % of room.
"""

import math

import numpy as np

import oleoduc
from oleoduc.case.load import Selection
from oleoduc.case.schema.checks import CHECKS, EVIDENCE_CHECKS
from oleoduc.checks.summary import summarise
from oleoduc.studies.verdicts.subject import Subject
from oleoduc.studies.verdicts.verification import Rigour, verified
from validation.problems import ROOT, node_at_every_step
from validation.realistic_lines import RealisticLine

TOO_LOW, ROOMY = 0.985, 1.05
COUNTS = ROOT / "validation/false_passes.json"
# Each family is counted apart: the options of its lines, and how many of them make a full count.
FAMILIES = {"plain": ({}, 100), "real_oil": ({"real_oil": True}, 40), "built": ({"built": True}, 40)}
_PRESSURE = ("steady_pressure", "surge_pressure", "sustained_pressure")
# A line that fails one of these must not be let off by that, so they are accepted.
OTHERS_ACCEPTED = {
    check: {"check": check, "reason": "Only the pressure limits are on trial."}
    for check, declared in CHECKS.items()
    if not (declared.is_evidence or declared.limits_pressure) and check != "cavity_model"
}


def counts_file(family):
    return COUNTS if family == "plain" else COUNTS.with_stem(f"false_passes_{family}")


def runnable(seed, family="plain", **options):
    try:
        line = RealisticLine(seed, **FAMILIES[family][0], **options)
        oleoduc.solve_steady(oleoduc.load_case(line.tables), quick=True)
    except (oleoduc.CaseError, oleoduc.SolverError):
        return None
    return line


def reference_peak(line, plain):
    """The higher of a much longer run and a much finer one. `plain` is the result of `simulate` with the defaults.

    The longer lasts five times as long, and at least 60 crossings and three times what the steady flow needs to fill
    the void, at half the step. The finer has a sixth of the step and at least eight reaches in the shortest pipe, and
    lasts to six crossings after the peak; if that would take over 2e10 node updates, its step is lengthened to fit.
    """

    def peak(duration, step):
        settings = {"scenarios.upset.duration": f"{duration} s", "scenarios.upset.time_step": f"{step} s"}
        with node_at_every_step():
            return line.peak(oleoduc.simulate(oleoduc.load_case(line.tables, settings), "upset"))

    crossing, lasted = line.length, plain.steps * plain.time_step  # a wave takes under a second a kilometre
    filling = float(plain.slack_void.sum()) / line.flow
    long = max(5 * lasted, 60 * crossing, 3 * filling)
    judged = plain.isel(point=plain.chainage.values >= 1000 * line.rated_from - 1e-3)
    events = max(float(event["time"].split()[0]) for event in line.tables["scenarios"]["upset"]["events"]) + 130
    until = max(float(judged.max_pressure_time[judged.max_pressure.argmax("point")]), events) + 6 * crossing
    shortest = np.diff(np.unique(np.r_[0, plain.device_chainage.values])).min() / 1300
    fine = max(min(plain.time_step / 6, shortest / 8), math.sqrt(crossing * until / 2e10))
    return max(peak(long, max(plain.time_step / 2, math.sqrt(crossing * long / 1e10))), peak(until, fine))


def verdict_on(result, checks=()):
    """On the surge limit and the evidence. Any of `checks` that does not pass makes it inconclusive."""
    missed = {finding.check for finding in oleoduc.check(result) if not finding.passed}
    return "fail" if "surge_pressure" in missed else "inconclusive" if missed & {*checks, *EVIDENCE_CHECKS} else "pass"


def outcome(line, limit, checks):
    result = oleoduc.verify(oleoduc.load_case(line.rated_at(limit) | {"accepted": OTHERS_ACCEPTED}), "upset")
    return verdict_on(result, checks), result


def as_screened(line, limit, checks):
    """As `screen` judges an upset that does not govern: from a coarse step, until its margins are clear."""
    case = oleoduc.load_case(line.rated_at(limit) | {"accepted": OTHERS_ACCEPTED})
    result = verified(Subject(Selection(case, scenario="upset")), Rigour(every_grid=False))
    return verdict_on(result, checks), result


def as_sized(line, limit):
    """Whether `size` calls the line's own closing time safe. None if its upset shuts no valve."""
    closures = [event for event in line.tables["scenarios"]["upset"]["events"] if event.get("valve") == "inlet"]
    if not closures:
        return None
    time, case = float(closures[0]["over"].split()[0]), line.rated_at(limit) | {"accepted": OTHERS_ACCEPTED}
    between = f"{time} s", f"{1.0015 * time} s"
    sizing = oleoduc.size(oleoduc.load_case(case), "closing_time", "inlet", between=between, threads=1)
    return "pass" if sizing.safe.any() else "no pass"


def trial(seed, family="plain"):
    line = runnable(seed, family)
    plain = oleoduc.simulate(oleoduc.load_case(line.tables), "upset")
    reference = reference_peak(line, plain)
    row, results = {"seed": seed, "features": sorted(line.features)}, {"simulate": plain}
    for name, judge in (("verify", outcome), ("screen", as_screened)):
        row[f"unsafe_{name}"], _ = judge(line, TOO_LOW * reference, ())
        row[f"safe_{name}"], results[name] = judge(line, ROOMY * reference, _PRESSURE)
    row["unsafe_size"] = as_sized(line, TOO_LOW * reference)
    error = summarise(results["screen"])["margin_error"]
    row["within_error"] = error is not None and bool(abs(line.peak(results["screen"]) - reference) <= error)
    return row | {name: line.peak(each) / reference - 1 for name, each in results.items()}
