"""Brings the changes that were made in an editor back into the net that was converted for it. Start at `merge.py`."""
