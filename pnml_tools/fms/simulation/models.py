"""Makes the net that a shop is simulated as, for each rule of dispatching, and the simulator's rules for it."""

from __future__ import annotations

from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.pieces import count_pieces
from pnml_tools.fms.search.service_order import ServiceOrder, service_order
from pnml_tools.fms.shop import Shop, has_own_orders, has_scrap
from pnml_tools.fms.simulation.deadlock import DeadlockInspector
from pnml_tools.fms.simulation.first_free import first_free_net
from pnml_tools.fms.simulation.in_mix import hold_to_mix
from pnml_tools.fms.simulation.shop_net import ShopNet
from pnml_tools.fms.simulation.stated_orders import stated_orders_net
from pnml_tools.fms.simulation.turns import turns_net
from pnml_tools.stochastic.runs import Inspector
from pnml_tools.stochastic.timed_rules import TimedRules


class SimulatedShop(NamedTuple):
    """A shop's net, whose measures count pieces, and the rule of dispatching that it follows."""

    model: ShopNet
    dispatch: str
    #: The orders of all machines, if the dispatch is "turns".
    order: ServiceOrder | None = None

    @property
    def can_hold_mix(self) -> bool:
        """Whether it has a mix to keep. Where orders pass over scrap, the good parts are in no fixed mix."""
        shop = self.model.shop
        return len(set(shop.sequence)) > 1 and not (self.dispatch == "stated-orders" and has_scrap(shop))

    def hold_mix(self) -> None:
        """Change the net so that no end product runs ahead of the others."""
        hold_to_mix(self.model)

    def rules(self) -> TimedRules:
        """Return the net as the simulator takes it, with its queues and breakdowns."""
        timed = TimedRules(self.model.net, is_workflow=False)
        if not timed.rules.fits_a_search:
            raise input_error(Code.LIMIT, "a number of machines, spaces or fixtures does not fit 31 bits")
        for transition, place in self.model.queues.items():
            timed.serve_oldest_first(transition, place)
        for transition, failures in self.model.breakdowns.items():
            timed.add_breakdowns(transition, failures)
        return timed

    def inspector(self) -> Inspector | None:
        """Return what looks for parts that wait for ever, if any can."""
        return DeadlockInspector(self.model) if self.model.waits else None


def simulated_shop(shop: Shop, dispatch: str | None) -> SimulatedShop:
    """Return the net of a shop with an input sequence. Without a dispatch, the machines keep the orders they state."""
    lots = without_lots(shop)
    if dispatch == "turns":
        order = service_order(lots)
        simulated = SimulatedShop(turns_net(order.graph), dispatch, order)
    elif dispatch is None and has_own_orders(shop):
        simulated = SimulatedShop(stated_orders_net(lots), "stated-orders")
    else:
        simulated = SimulatedShop(first_free_net(lots), "first-free")
    count_pieces(shop, simulated.model.measures)
    return simulated
