"""The searches for a better shop.

The design search chooses fixtures, buffer spaces and the input sequence: `design_space`, `design_search`, `annealing`,
`saturation` and `critical_circuit`. The order search chooses each machine's cyclic order. Read it from the bottom up:
`temporal_network`, `resource_constraints`, `order_problem`, `order_guesses`, `order_search`. `service_order` decides
which orders an answer is about, and `lot_search` sizes lots. `optimizer` is the way in to all.
"""
