"""Tables of times and of series. They give values to a net, and are no net formats."""
