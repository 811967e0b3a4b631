"""The loss that a net suffers on its way into or out of a time Petri net, where a self-loop restarts other clocks."""

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.model.net import Net
from pnml_tools.model.time_petri_nets import interrupted_clocks


def report_changed_clocks(net: Net, *, to_time_petri_net: bool) -> None:
    """Report the transitions whose clocks the target restarts and the net does not, or the other way round."""
    if net.extras.is_time_petri_net == to_time_petri_net:
        return
    names = list(dict.fromkeys(quoted(transition.id) for transition in interrupted_clocks(net).values()))
    if names:
        rule = "restarts" if to_time_petri_net else "runs on"
        cause = f"in this format a clock {rule} when another transition takes its token and gives it back"
        report_loss(net, f"{cause}, which changes {abbreviate(names, 3)}")
