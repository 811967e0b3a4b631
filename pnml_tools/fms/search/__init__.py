"""The search for a shop's best fixtures, buffers and sequence."""
