"""PNML: the reader, its dialects, the writer, and splicing into a file as it was saved."""
