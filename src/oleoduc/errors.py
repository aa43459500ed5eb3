"""The two ways a study can fail. Each message gives the place, the cause and a remedy."""

from oleoduc.messages import Message
from oleoduc.messages.languages import LANGUAGES, default_language


class _Explained(Exception):
    def __str__(self) -> str:
        """In the language of OLEODUC_LANGUAGE."""
        if len(self.args) == 1 and isinstance(self.args[0], Message) and default_language() in LANGUAGES:
            return self.args[0].rendered(default_language())
        return super().__str__()


class CaseError(_Explained, ValueError):
    """The input is wrong or incomplete, or the results cannot be written.

    The message gives the file, the place, the cause and a remedy, in the language of `OLEODUC_LANGUAGE`. The command
    line exits with status 2.
    """


class SolverError(_Explained, RuntimeError):
    """The input is well formed, but the model has no valid solution for it.

    The pumps may be unable to lift the liquid over a summit, for example. The message is in the language of
    `OLEODUC_LANGUAGE`. The command line exits with status 3.
    """
