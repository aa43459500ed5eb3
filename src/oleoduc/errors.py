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
    """The input is wrong or incomplete. The command line exits with status 2."""


class SolverError(_Explained, RuntimeError):
    """The input is well formed, but has no solution that the model can stand behind. Exit status 3."""
