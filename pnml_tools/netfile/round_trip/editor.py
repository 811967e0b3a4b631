"""The editor that saved a file, and the base: the net that it was given.

The base is the original net, written for that editor and read back. Most editors drop our records when they save, and
with them the unit, the exact values and the factor that made the times whole. The base is then read without them too.
So it differs from the saved file only by what the user did.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.formats.core.time_scales import rescale, stated_scale
from pnml_tools.formats.pnml.dialects import ISO
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.edit.editor_labels import lacks_unit
from pnml_tools.formats.pnml.write.writer import WRITTEN
from pnml_tools.formats.registry import Format, format_named, read_nets
from pnml_tools.io.files import decode_source
from pnml_tools.model.elements import time_of
from pnml_tools.model.net import Net, ignoring, nodes
from pnml_tools.model.times import round_to_digits
from pnml_tools.model.units import conversion_factor
from pnml_tools.netfile.saving import converted_bytes

#: Our records in any format: a block of PNML, an XML comment, or a comment line.
_OWN_RECORDS = re.compile(
    r"""<toolspecific\s[^>]*tool=["']pnml-tools["'].*?</toolspecific>|<!--\s*pnml-tools:.*?-->|^#\s*pnml-tools:[^\n]*""",
    re.DOTALL | re.MULTILINE,
)
_SCALE_RECORD = re.compile(r"<timeScale>(\d+)</timeScale>")
#: The format that we write for an editor that saves in another one.
_WRITTEN_INSTEAD = {"ndr": "tina"}
#: By format, the significant digits of a number that its editor keeps, if fewer than those of a double.
_SAVED_DIGITS = {"tpne": 6}
#: The digits of a double that survive a few operations, such as from a rate to a mean and back.
_DOUBLE_DIGITS = 14
#: Rounding moves a number by half a unit of its last digit, and by a little more if it was a float before.
_ROUNDING_ERROR = Fraction(51, 100)


@dataclass(frozen=True)
class EditorProfile:
    """What the editor that saved a file was given, and what it keeps."""

    format: Format
    #: The dialect, if the format is PNML. Otherwise it is the standard's, and has no effect.
    dialect: Dialect
    #: Whether the saved file still has our records.
    kept_records: bool

    def holds(self, feature: str) -> bool:
        """Return whether the editor itself can show and change a feature of `formats/core/features.py`."""
        if self.format.name == "pnml":
            return self.dialect is ISO or self.dialect.holds(feature)
        return feature in self.format.features

    @property
    def has_durations_in_holds(self) -> bool:
        """Whether the editor has a duration only as a part of the times of the transition's output places."""
        return self.holds("holds") and not self.holds("durations")

    @property
    def has_holds_on_consuming_arcs(self) -> bool:
        """Whether the editor has the time of a place only on the arcs out of it, as TAPAAL does."""
        return self.dialect.name == "tapaal"

    def is_same_number(self, written: Fraction | int | None, saved: Fraction | int | None) -> bool:
        """Return whether a saved number is the written one, to the digits that the editor keeps."""
        if written == saved:
            return True
        if not written or not saved:
            return False
        digits = _SAVED_DIGITS.get(self.format.name, _DOUBLE_DIGITS)
        first_place = round_to_digits(written, digits).adjusted()
        last_digit = Fraction(10) ** (first_place - digits + 1)
        return abs(Fraction(written) - saved) <= _ROUNDING_ERROR * last_digit


def editor_of(saved: Net, saved_text: str, original: Net) -> EditorProfile:
    """Return the editor that saved a net. Raise `InputError` if no conversion can have written a file for it."""
    saved_format = saved.format or "pnml"
    if saved_format != "shop":
        written_format = format_named(_WRITTEN_INSTEAD.get(saved_format, saved_format), "r")
        if "w" in written_format.modes and "choices" in written_format.features:
            dialect = WRITTEN.get(saved.dialect or "", ISO).for_net(original)
            return EditorProfile(written_format, dialect, kept_records=bool(_OWN_RECORDS.search(saved_text)))
    message = f"a net cannot make a round trip through the format {saved_format!r}, which is not written as it is read"
    raise input_error(Code.USAGE, message, file=saved.file, hint="convert this file on its own, without an original")


@dataclass(frozen=True)
class Base:
    """The net that an editor was given, with its times in the unit of the original."""

    net: Net
    #: The factor by which its times were multiplied for the editor, and which the saved file does not state.
    scale: int
    #: The file that it was read from.
    text: str


def base_for(original: Net, saved: Net, editor: EditorProfile, round_to: int | None) -> Base:
    """Return the base, and give the times of the `saved` net the unit and the scale of the original too."""
    dialect_name = None if editor.dialect is ISO else editor.dialect.name
    data, _ = converted_bytes(ignoring(original, ["all"]), editor.format, dialect=dialect_name, round_to=round_to)
    text = data.decode()
    scale = 1
    if not editor.kept_records:
        scale_record = _SCALE_RECORD.search(text)
        scale = int(scale_record[1]) if scale_record else stated_scale(_OWN_RECORDS.findall(text))
        text = _OWN_RECORDS.sub("", text)
    base = read_nets(decode_source(text.encode(), original.file), editor.format)[0]

    base_to_original = Fraction(1)
    if not lacks_unit(editor.dialect, original):  # Otherwise its labels have our numbers, under a unit of its own.
        base_to_original = conversion_factor(base.time_unit, original.time_unit) or Fraction(1)
    saved_to_base = conversion_factor(saved.time_unit, base.time_unit) or 1
    rescale(base, base_to_original / scale)
    rescale(saved, saved_to_base * base_to_original)
    if not editor.kept_records and (original.format, original.dialect) == (editor.format.name, base.dialect):
        # The editor may have opened the original's own file, which after an edit can have another scale than a new one.
        scale = _best_fitting_scale([original.extras.time_scale, scale], base, saved)
    rescale(saved, Fraction(1, scale))
    return Base(base, scale, text)


def _best_fitting_scale(scales: Sequence[int], base: Net, saved: Net) -> int:
    """Return the first of the scales under which most times of the saved net are times of the base."""
    base_times = set(nonzero_times(base))
    saved_times = nonzero_times(saved)
    return max(scales, key=lambda scale: sum(time / scale in base_times for time in saved_times))


def nonzero_times(net: Net) -> list[Fraction]:
    """Return the durations and holds that are not 0."""
    times = [*map(time_of, nodes(net)), *(arc.hold for arc in net.arcs)]
    return [time for time in times if time]
