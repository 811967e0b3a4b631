"""The cycle time of a marked graph as an exact function of one of its times."""
