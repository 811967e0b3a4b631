"""Changes a net: its values and times, and the repairs that make it decision-free."""
