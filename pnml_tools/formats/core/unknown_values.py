"""Unknown named values."""

from pnml_tools.formats.core.unknown_labels import report_unknown_value

__all__ = ["report_unknown_value"]
