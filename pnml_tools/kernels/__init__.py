"""Runs a plain-Python kernel, interpreted or compiled. The other folders bring the kernels."""
