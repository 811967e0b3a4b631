"""From a shop to its marked graph and its net."""
