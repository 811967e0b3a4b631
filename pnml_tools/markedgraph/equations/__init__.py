"""A marked graph as a max-plus linear system."""
