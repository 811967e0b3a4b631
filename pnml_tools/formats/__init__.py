"""A module for each file format, behind the table in `registry.py`."""
