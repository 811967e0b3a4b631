"""The search for the tokens and capacities that make a marked graph faster."""
