"""The checks of a net, its form as a marked graph, and edits."""
