"""The state class graph of a time Petri net, and the verdicts that follow from it."""
