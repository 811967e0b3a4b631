"""What every writer needs, gathered from the modules that define it."""

from pnml_tools.formats.core.channels import channels, total_hold
from pnml_tools.formats.core.identifiers import identifier, identifier_names, valid_ids
from pnml_tools.formats.core.loss_reports import (
    report_dropped,
    report_large_counts,
    report_loss,
    report_rewrite,
    report_single_server,
)
from pnml_tools.formats.core.read_arcs import join_read_arcs, read_arcs
from pnml_tools.formats.core.time_scales import (
    change_times,
    decimal_text,
    make_whole,
    readable_scale,
    report_long_times,
    rescale,
    scale_comment,
    scale_to_whole,
    stated_scale,
)

__all__ = [
    "change_times",
    "channels",
    "decimal_text",
    "identifier",
    "identifier_names",
    "join_read_arcs",
    "make_whole",
    "read_arcs",
    "readable_scale",
    "report_dropped",
    "report_large_counts",
    "report_long_times",
    "report_loss",
    "report_rewrite",
    "report_single_server",
    "rescale",
    "scale_comment",
    "scale_to_whole",
    "stated_scale",
    "total_hold",
    "valid_ids",
]
