"""A user's file: opening, saving, annotating and verifying it."""
