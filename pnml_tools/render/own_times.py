"""What a comparison says of a side to which the options give no times."""

from pnml_tools.render.views.diff import own_times_note as own_times_note
