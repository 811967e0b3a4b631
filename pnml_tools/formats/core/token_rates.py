"""Rates that depend on the marking."""

from pnml_tools.formats.core.stochastic_nets import TokenRates

__all__ = ["TokenRates"]
