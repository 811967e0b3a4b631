"""Unfolds a symmetric net (ISO/IEC 15909-2) to a place/transition net.

`sorts` reads the declarations, `terms` the markings and inscriptions, and `guards` the conditions. `unfolding` then
makes the net.
"""
