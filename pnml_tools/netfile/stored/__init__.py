"""The results that a PNML file holds: written, read, verified and renewed. docs/annotations.md has their format."""
