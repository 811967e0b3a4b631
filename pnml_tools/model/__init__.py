"""Nets, exact times, diagnostics and limits. Imports nothing else of ours."""
