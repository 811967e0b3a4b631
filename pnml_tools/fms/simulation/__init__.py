"""A shop as a net that the simulator runs, with the sums that give its figures."""
