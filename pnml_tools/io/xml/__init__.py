"""Parses XML safely, finds where its elements stand in the text, and splices changes into that text."""
