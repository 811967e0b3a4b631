"""Changes a PNML file in its own text, so that all else stays as its editor saved it."""
