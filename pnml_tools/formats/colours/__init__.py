"""Unfolds a symmetric net (ISO/IEC 15909-2) to a place/transition net."""
