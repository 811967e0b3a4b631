"""The public functions. Each is a few calls into the folders below."""
