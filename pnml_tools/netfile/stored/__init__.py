"""The results that a file holds: written, read, verified and renewed. docs/annotations.md has their format."""
