"""Finds what two nets say differently."""
