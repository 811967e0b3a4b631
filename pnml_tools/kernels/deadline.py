"""The one deadline of all searches and simulations, and what Ctrl-C does to them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from pnml_tools.kernels.engine import working_time

#: The seconds that a search or a simulation gets, unless its caller says otherwise.
DEFAULT_TIME_LIMIT = 30.0


class Deadline:
    """The time at which a piece of work must return what it has.

    Its clock stands still while numba compiles code, so that a first run gets as far as later ones. Ctrl-C makes a
    deadline pass at once, together with all that were derived from the same one.

    >>> deadline = Deadline(60)
    >>> deadline.has_passed, deadline.within(0).has_passed
    (False, True)
    """

    def __init__(self, seconds: float = math.inf, interrupt: Event | None = None) -> None:
        self._end = working_time() + seconds
        self._interrupt = interrupt or Event()

    @property
    def seconds_left(self) -> float:
        """The time that remains, which is negative once the deadline has passed, and 0 after Ctrl-C."""
        return 0.0 if self.was_interrupted else self._end - working_time()

    @property
    def has_passed(self) -> bool:
        """Whether the time is up, or the user has pressed Ctrl-C."""
        return self.seconds_left <= 0

    @property
    def was_interrupted(self) -> bool:
        """Whether the user has pressed Ctrl-C."""
        return self._interrupt.is_set()

    def share(self, fraction: float) -> Deadline:
        """Return the deadline of a step that may take that fraction of the remaining time."""
        return Deadline(fraction * self.seconds_left, self._interrupt)

    def within(self, seconds: float) -> Deadline:
        """Return the deadline of a step that may take so many seconds, but must also end by this deadline."""
        return Deadline(min(seconds, self.seconds_left), self._interrupt)

    def extended(self, seconds: float) -> Deadline:
        """Return a deadline that is so many seconds later, for work that must still be finished."""
        return Deadline(self._end - working_time() + seconds, self._interrupt)

    @contextmanager
    def ended_by_interrupt(self) -> Iterator[None]:
        """Run a block that Ctrl-C ends early. The deadline has then passed, and the caller goes on to its answer."""
        try:
            yield
        except KeyboardInterrupt:
            self._interrupt.set()
