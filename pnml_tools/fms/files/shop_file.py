"""A user's shop file: reading it, and saving a better shop into it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ignored_names
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.checks import exact_shop, without_one_fixture_warning
from pnml_tools.fms.files.reader import read_shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.files.toml_writer import edited_text, shop_data, shop_text
from pnml_tools.fms.shop import Shop, with_overrides
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.registry import shop_syntax
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream, Source
from pnml_tools.io.origin import FileOrigin, origin_of
from pnml_tools.io.output_files import utf8


class ShopFile:
    """A shop's file, opened so that a changed shop goes back into it, beside its comments.

    Parameters
    ----------
    path : str, path or open file
        TOML, a routing table, a table of machines by parts, or `.flowshop`. A table may be CSV or a workbook.
    ignore : str or iterable of str
        As for `pnml_tools.read`.

    Attributes
    ----------
    shop : Shop
        To replace before `save`.
    is_toml : bool
        Whether it can be saved in place.

    Raises
    ------
    InputError
        With every fault of the file.

    See Also
    --------
    read : Only reads a shop.
    write : Writes a shop as a new file.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> file = fms.ShopFile("samples/example2.toml")
    >>> file.shop = fms.optimize(file.shop, fixtures=3).shop
    >>> file.save("better.toml")
    >>> fms.read("better.toml") == file.shop
    True
    """

    def __init__(self, path: PathOrStream | FileOrigin, *, ignore: str | Iterable[str] = ()) -> None:
        self._origin = origin_of(path)
        self.shop = replace(read_shop(self._origin.source), ignored=ignored_names(ignore))
        self.is_toml = shop_syntax(self._origin.source) == "toml"
        #: The shop as `override` left it, if that is not yet saved in place.
        self._overridden_shop: Shop | None = None

    def __repr__(self) -> str:
        return f"<ShopFile {self._origin.name!r}>"

    def override(
        self,
        *,
        fixtures: int | Sequence[int] | Mapping[str, int] | None = None,
        sequence: Sequence[str] | None = None,
        settings: Mapping[str, object] | None = None,
    ) -> None:
        """Replace `shop` by one with other fixtures, another input sequence or other values.

        Parameters
        ----------
        fixtures, sequence
            As for `fms.read`.
        settings : mapping, optional
            As for `with_settings`. They are made last.

        Raises
        ------
        InputError
            If they do not fit the shop.

        Examples
        --------
        >>> from pnml_tools import fms
        >>> file = fms.ShopFile("samples/toulouse.csv")
        >>> file.override(fixtures=[2])
        >>> [part.fixtures for part in file.shop.parts.values()]
        [2, 2, 2, 2, 2, 2]
        """
        if isinstance(fixtures, int):
            fixtures = [fixtures]
        shop = with_overrides(self.shop, fixtures=fixtures, sequence=sequence)
        if fixtures:
            shop = replace(shop, diagnostics=tuple(without_one_fixture_warning(shop.diagnostics)))
        shop = shop_with(shop, settings) if settings else exact_shop(shop)
        self.shop = shop
        self._overridden_shop = shop

    def require_values_kept(self, target: PathOrStream | None = None) -> None:
        """Refuse to write into the file itself if `override` has replaced a value that the file has.

        Parameters
        ----------
        target : str, path or open file, optional
            Where the shop is to go; by default into the file itself. Any other target is accepted.

        Raises
        ------
        InputError
            If a value would be replaced. One that the file lacks may be filled in.

        Examples
        --------
        >>> from pnml_tools import fms
        >>> file = fms.ShopFile("samples/example2.toml")
        >>> file.override(fixtures=5)
        >>> file.require_values_kept("other.toml")
        """
        is_in_place = target is None or self._origin.is_at(target)
        if not is_in_place or self._overridden_shop is None:
            return
        stored_shop = read_shop(self._origin.source)
        keys = list(_replaced_keys(shop_data(stored_shop), shop_data(self._overridden_shop)))
        if keys:
            message = f"the options would replace values that the file has: {abbreviate(keys, 4)}"
            hint = "write another file, or change the values in this one"
            raise input_error(Code.USAGE, message, file=self._origin.name, hint=hint)

    def save(self, target: PathOrStream | None = None, *, force: bool = False) -> None:
        """Save `shop` as TOML, atomically.

        Parameters
        ----------
        target : str, path or open file, optional
            By default the file itself, which must be TOML.
        force : bool
            Replace an existing file of another kind too.

        Raises
        ------
        InputError
            If the target cannot be written, or the changes do not fit the layout of its TOML; `fms.write` writes such
            a shop anew.

        Examples
        --------
        >>> from pnml_tools import fms
        >>> fms.ShopFile("samples/toulouse.csv").save("toulouse.toml")
        """
        target = self._origin.destination(target)
        shop = exact_shop(self.shop)
        is_in_place = self._origin.is_at(target)
        if is_in_place and not self.is_toml:
            message = "only TOML is changed in place"
            raise input_error(Code.USAGE, message, file=self._origin.name, hint=Fix("write-elsewhere"))
        if not is_in_place:
            guard_write(target, Kind.SHOP, force=force)
        text = self._edited_text(shop) if self.is_toml else shop_text(shop)
        if self._origin.write(target, utf8([text])):
            self._overridden_shop = None

    def _edited_text(self, shop: Shop) -> str:
        """Return the file's text, changed so that it holds that shop.

        TOML has many layouts, and not every change works in each. So the text is read back, and refused if it differs.
        """
        with suppress(LookupError, ValueError, InputError):
            text = edited_text(self._origin.source.text, read_shop(self._origin.source), shop)
            read_back = read_shop(Source(text, "shop.toml"))
            if shop_data(read_back) == shop_data(shop):
                return text
        message = "the changes cannot be made in the text of the shop's own file"
        raise input_error(Code.CANNOT_EDIT, message, file=self._origin.name, hint="fms.write() writes the shop anew")


def _replaced_keys(old: Mapping[str, object], new: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    """Yield the dotted key of each value in a shop's old data that the new data does not keep."""
    for key, old_value in old.items():
        new_value = new.get(key)
        if isinstance(old_value, Mapping) and isinstance(new_value, Mapping):
            yield from _replaced_keys(old_value, new_value, f"{prefix}{key}.")
        elif old_value != new_value:
            yield prefix + key
