"""A module for each file format, listed in `format_table.py` and reached through `registry.py`."""
