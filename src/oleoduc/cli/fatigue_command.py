"""The command of the study of fatigue."""

import oleoduc
from oleoduc.cli.command import FIGURES, UNITS, command
from oleoduc.cli.options import CaseFile, Out, Regime, Settings, Strict, load
from oleoduc.cli.steady_study_commands import _deliver
from oleoduc.messages import say
from oleoduc.output.display import Display


@command(say("Count cycles of pressure, and screen sound pipe for fatigue."), UNITS, FIGURES)
def fatigue(
    case: CaseFile,
    out: Out,
    regime: Regime = None,
    settings: Settings = None,
    strict: Strict = False,
    *,
    display: Display,
) -> None:
    _deliver(oleoduc.estimate_fatigue(load(case, settings), regime), "fatigue", out, display, strict)


COMMANDS = {"fatigue": fatigue}
