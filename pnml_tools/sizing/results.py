"""The result of `optimize` and `pareto_front`: where to add tokens or buffer spaces."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.model.net import Net
from pnml_tools.results.result import NOT_IN_JSON, Accuracy, Answer, FrozenDict, NamedTable
from pnml_tools.results.table import Table


@dataclass(frozen=True, kw_only=True)
class Optimum(Answer):
    """A plan to add tokens or spaces. Its table is "added".

    Attributes
    ----------
    cycle_time, cost : Fraction
    added : mapping of id to int
        The tokens or spaces that the plan adds to each place.
    sizes : mapping of id to int
        What each allowed place then has: its capacity, or its tokens.
    total_size : Fraction
        The sum of the sizes, each times its cost.
    throughput : Fraction or None
    accuracy : {"exact", "upper-bound", "lower-bound", "estimate"}
        What `throughput` is. Random times count as their means, which gives an upper bound. Uncertain ones count as
        their upper ends, which gives a lower bound. With both it is an estimate.
    optimal : bool
        Whether it is proved the best, which with random times it never is.
    bound : Fraction
        Proved: no plan costs less (for a cycle time), or runs faster (for a budget).
    diagnostics : tuple of Diagnostic
    net : Net
        A copy of the net with the plan carried out.

    See Also
    --------
    optimize : Finds the best plan for a budget or a cycle time.
    pareto_front : Finds the best plan for each cost.

    Examples
    --------
    >>> from pnml_tools import optimize, read
    >>> plan = optimize(read("samples/cell.pnml"), ["drill_free"], budget=1)
    >>> plan.added, plan.net.place("drill_free").tokens
    ({'drill_free': 1}, 2)
    """

    cycle_time: Fraction
    cost: Fraction
    added: Mapping[str, int]
    sizes: Mapping[str, int] = field(default_factory=FrozenDict, repr=False)
    total_size: Fraction = field(default=Fraction(0), repr=False)
    throughput: Fraction | None = field(default=None, repr=False)
    accuracy: Accuracy = field(default="exact", repr=False)
    optimal: bool
    bound: Fraction
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    net: Net = field(repr=False, compare=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        table = Table.of_rows(("id", "added"), list(self.added.items()))
        return {"added": NamedTable(table, keyed=True)}
