"""What the formats of stochastic nets share: immediate transitions go first, and only they have priorities."""

from collections.abc import Callable, Sequence

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.writing import report_dropped, report_loss
from pnml_tools.model.choices import ranks
from pnml_tools.model.distribution import Distribution, unshifted
from pnml_tools.model.elements import Transition, distribution_of, set_time
from pnml_tools.model.net import Net


def put_immediate_first(immediate: Sequence[Transition]) -> None:
    """Raise their priorities together until all are above 0, which is that of the timed transitions."""
    lift = 1 - min((transition.priority for transition in immediate), default=1)
    for transition in immediate if lift > 0 else ():
        transition.priority += lift


def fit_priorities(net: Net, editor: str, is_immediate: Callable[[Transition], bool]) -> None:
    before = ranks([transition.priority for transition in net.transitions])
    put_immediate_first(list(filter(is_immediate, net.transitions)))
    for transition in net.transitions:
        transition.priority *= is_immediate(transition)
    if before != ranks([transition.priority for transition in net.transitions]):
        message = f"in {editor} every immediate transition goes before all timed ones, which tie: the priorities change"
        report_loss(net, message)


def drop_timed_weights(net: Net) -> None:
    weighted = [transition for transition in net.transitions if transition.duration and transition.firing_weight != 1]
    report_dropped(net, "the firing weights of timed transitions", [quoted(transition.id) for transition in weighted])
    for transition in weighted:
        transition.firing_weight = 1


def fix_unspellable_times(net: Net, editor: str, spell: Callable[[Distribution], object]) -> None:
    """Make a random time the fixed one of its mean where the editor has no words for it: where `spell` gives None."""
    fixed = []
    for transition in net.transitions:
        distribution = distribution_of(transition)
        if distribution and spell(unshifted(distribution)):
            transition.distribution = unshifted(distribution)
        elif distribution or transition.stochastic:
            fixed.append(f"{quoted(transition.id)} ({distribution.kind if distribution else 'only a mean'})")
            set_time(transition, transition.duration)
    if fixed:
        report_loss(
            net, f"{editor} lacks the distribution of {abbreviate(fixed, 3)}, and will see the mean as a fixed time"
        )
