"""What a net's arcs alone say, and edits of a net."""
