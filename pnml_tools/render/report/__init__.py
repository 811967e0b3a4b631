"""A net or a shop as one HTML page."""
