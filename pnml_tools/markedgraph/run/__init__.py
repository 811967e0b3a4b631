"""The run of a marked graph in which every transition fires as soon as possible."""
