"""Whether a net has the times that an analysis needs, and what is assumed about them."""

from ..model.codes import Code
from ..model.diagnostics import Diagnostic
from ..model.fixes import Fix
from ..model.net import Net, diagnostic_at, is_timed, nodes
from ..model.parts import Arc, Place, describe, extras_of, is_random, name_and_id, time_of
from ..model.wording import abbreviate, pluralize


def check_times(net: Net, *, keeps_windows: bool = False) -> list[Diagnostic]:
    """What analysis assumes about the times, or why it cannot go on."""
    untimed = [transition for transition in net.transitions if transition.duration is None]
    unknown = [
        diagnostic_at(
            net,
            "error",
            Code.UNKNOWN_TIME,
            f"{describe(transition)} needs a time",
            transition,
            Fix("give-missing-time"),
        )
        for transition in untimed
        if any(unread.diagnostic.code == Code.UNKNOWN_TIME for unread in extras_of(transition).unread)
    ]
    if unknown:
        return unknown
    # Zeros alone, beside transitions that have nothing, are what closing an untimed net leaves.
    only_zeros = untimed and len(untimed) < len(net.transitions) and not any(map(time_of, nodes(net)))
    if not is_timed(net) or (only_zeros and not any(arc.hold for arc in net.arcs)):
        hint = Fix("give-times")
        return [diagnostic_at(net, "error", Code.NO_TIMES, "the net has no times", hint=hint)]
    found = []
    if 0 < len(untimed) < len(net.transitions):
        message = f"{len(untimed):,} of {len(net.transitions):,} transitions have no duration, and take 0: "
        names = abbreviate([name_and_id(transition) for transition in untimed[:6]] + [""] * len(untimed[6:]))
        found.append(
            diagnostic_at(
                net, "warning", Code.MISSING_DURATION, message + names, untimed[0], Fix("give-default-duration")
            )
        )
    means = [transition for transition in net.transitions if is_random(transition)]
    if means:
        message = "random delays count as their means, so the true mean cycle time is at least the one shown"
        found.append(diagnostic_at(net, "warning", Code.STOCHASTIC, message, means[0], Fix("find-throughput")))
    return found if keeps_windows else found + _unchecked_windows(net)


def _unchecked_windows(net: Net) -> list[Diagnostic]:
    limited: list[Place | Arc] = [place for place in net.places if place.max_hold is not None]
    limited += (arc for arc in net.arcs if arc.max_hold is not None)
    if not limited:
        return []
    message = f"the upper ends of {pluralize(len(limited), 'window')} are left out, so a run may break them"
    hint = "only the analysis of a marked graph without arc weights keeps them"
    return [diagnostic_at(net, "warning", Code.ASSUMED, message, limited[0], hint)]
