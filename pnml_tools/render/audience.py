"""Who reads a text: a user of the command, who is told of flags, or of Python, who is told of functions."""

from enum import Enum, auto

from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.render.hints import command_hint


class Audience(Enum):
    """The reader of a text. The figures are the same for both, and only the advice on what to do next differs."""

    COMMAND = auto()
    PYTHON = auto()

    def choose(self, *, command: str, python: str) -> str:
        """Return the wording that is meant for this reader."""
        return command if self is Audience.COMMAND else python

    def hint(self, action: str) -> str:
        """Return the hint for a `Fix` that has no arguments, such as "search-orders"."""
        fix = Fix(action)
        return command_hint(fix) if self is Audience.COMMAND else str(fix)
