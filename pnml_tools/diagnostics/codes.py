"""The codes of diagnostics. docs/diagnostics.md explains each."""

from enum import StrEnum


class Code(StrEnum):
    """What a diagnostic is about. A member is its string, so the two compare and print alike.

    Examples
    --------
    >>> from pnml_tools import Code
    >>> Code.DEAD_CIRCUIT == "dead-circuit"
    True
    """

    CHOICE = "choice"
    MERGE = "merge"
    NO_INPUT = "no-input"
    NO_OUTPUT = "no-output"
    DEAD_CIRCUIT = "dead-circuit"
    INCONSISTENT_RATES = "inconsistent-rates"
    INHIBITOR_ARC = "inhibitor-arc"
    RESET_ARC = "reset-arc"
    TRANSPORT_ARC = "transport-arc"
    DANGLING_ARC = "dangling-arc"
    LIKE_NODES = "like-nodes"
    DUPLICATE_ID = "duplicate-id"
    DANGLING_REFERENCE = "dangling-reference"
    REFERENCE_LOOP = "reference-loop"
    GRAMMAR = "grammar"
    NO_TIMES = "no-times"
    MISSING_DURATION = "missing-duration"
    UNKNOWN_TIME = "unknown-time"
    TIME_IN_NAME = "time-in-name"
    STOCHASTIC = "stochastic"
    NOMINAL_TIMES = "nominal-times"
    OVERRIDDEN_TIME = "overridden-time"
    NO_CIRCUIT = "no-circuit"
    UNBOUNDED = "unbounded"
    NOT_COMPUTED = "not-computed"
    NO_STEADY_STATE = "no-steady-state"
    SEVERAL_OUTCOMES = "several-outcomes"
    IMPRECISE = "imprecise"
    NO_PERIODIC_RUN = "no-periodic-run"
    BROKEN_WINDOW = "broken-window"
    DUE_MISSED = "due-missed"
    NEGATIVE_SLACK = "negative-slack"
    UNREACHABLE = "unreachable"
    SIZING = "sizing"
    NOT_PROVED = "not-proved"
    BETTER_ORDER = "better-order"
    NO_RESULTS = "no-results"
    STALE_RESULTS = "stale-results"
    WRONG_RESULTS = "wrong-results"
    TOO_SLOW = "too-slow"
    REQUIREMENT = "requirement"
    ONE_BEHAVIOUR = "one-behaviour"
    HIDDEN_DEADLOCK = "hidden-deadlock"
    NOT_ENABLED = "not-enabled"
    PRUNED = "pruned"
    CONFLICT = "conflict"
    CANNOT_READ = "cannot-read"
    CANNOT_WRITE = "cannot-write"
    EMPTY_FILE = "empty-file"
    UNKNOWN_FORMAT = "unknown-format"
    SYNTAX = "syntax"
    ENCODING = "encoding"
    XML_ENTITY = "xml-entity"
    MISSING_ID = "missing-id"
    BAD_NUMBER = "bad-number"
    COLOURED = "coloured"
    UNSUPPORTED = "unsupported"
    NEWER_VERSION = "newer-version"
    UNKNOWN_LABEL = "unknown-label"
    UNREAD = "unread"
    SEVERAL_NETS = "several-nets"
    TIMING = "timing"
    READ_ARC = "read-arc"
    UNFOLDED = "unfolded"
    COMPOSED = "composed"
    ASSUMED = "assumed"
    LOST = "lost"
    REWRITTEN = "rewritten"
    EDITED = "edited"
    BAD_SHOP = "bad-shop"
    ONE_FIXTURE = "one-fixture"
    USAGE = "usage"
    UNKNOWN_NODE = "unknown-node"
    AMBIGUOUS_NAME = "ambiguous-name"
    CANNOT_EDIT = "cannot-edit"
    LIMIT = "limit"
    WORKER_CRASHED = "worker-crashed"
    INTERNAL = "internal"

    def __repr__(self) -> str:
        return repr(self.value)


#: Errors after which the file's meaning is unknown, as opposed to faults of a net that was read.
UNREADABLE_CODES = frozenset(
    {Code.BAD_NUMBER, Code.COLOURED, Code.NEWER_VERSION, Code.UNSUPPORTED, Code.LIMIT, Code.MISSING_ID, Code.UNREAD}
)
#: The faults of a net that is in order, but no marked graph.
DECISION_CODES = frozenset({Code.CHOICE, Code.MERGE, Code.INHIBITOR_ARC, Code.RESET_ARC})
#: What an edit says of itself. It is no fault of the edited net, which the checks look at afresh.
EDIT_CODES = frozenset({Code.DEAD_CIRCUIT, Code.ONE_BEHAVIOUR, Code.HIDDEN_DEADLOCK, Code.PRUNED})
#: The warnings and notes that say how an answer departs from its file. Every result lists them as its assumptions.
ASSUMPTION_CODES = frozenset(
    {Code.ASSUMED, Code.MISSING_DURATION, Code.ONE_FIXTURE, Code.STOCHASTIC, Code.NOMINAL_TIMES}
)
