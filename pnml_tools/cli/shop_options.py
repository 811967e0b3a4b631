"""The options that override a shop's file."""

import re
from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from pnml_tools import Net, fms, open_file
from pnml_tools.cli import options
from pnml_tools.cli.commands import option_group
from pnml_tools.cli.console import usage_error

Fixtures = Annotated[
    str | None,
    typer.Option(
        "--fixtures", metavar="N,N,...", help="Override the fixtures: one number for each type, one for all, or NAME=N."
    ),
]


InputSequence = Annotated[
    str | None,
    typer.Option("--sequence", metavar="PART,PART,...", help="Override the input sequence; 50*a is 50 of a."),
]


class OrderRule(StrEnum):
    """The rules by which the machines that state no order get one."""

    auto = "auto"
    input = "input"


Orders = Annotated[
    OrderRule,
    typer.Option("--orders", help="Where a shop states no order: a good one, or always that of the input sequence."),
]


@option_group
class ShopOverrides:
    """The options that give a shop other fixtures, another input sequence, or another rule for its orders."""

    fixtures: Fixtures = None
    sequence: InputSequence = None
    orders: Orders = OrderRule.auto

    def open(self, file: str, settings: list[str] | None, ignore: list[str] | None) -> fms.ShopFile:
        """Open a shop's file, and make the changes that these options and --set ask for."""
        return self.apply(fms.ShopFile(file, ignore=options.names_in(ignore)), settings)

    def apply(self, file: fms.ShopFile, settings: list[str] | None) -> fms.ShopFile:
        """Make the changes that these options and --set ask for, in a file that is open."""
        if self.fixtures or self.sequence or settings:
            counts = _fixture_counts(self.fixtures) if self.fixtures else None
            sequence = _part_names(self.sequence, file.shop) if self.sequence else None
            file.override(fixtures=counts, sequence=sequence, settings=options.settings_in(settings))
        file.shop = replace(file.shop, orders=self.orders.value)
        return file


def whole_number(text: str, option: str) -> int:
    """Parse a count in the value of an option."""
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
        raise usage_error(f"{option}: {text!r} is not a whole number")
    return int(text)


def _fixture_counts(text: str) -> list[int] | dict[str, int]:
    """Parse the value of --fixtures: counts in the order of the types, or NAME=N with commas between."""
    if "=" not in text:
        return [whole_number(count, "--fixtures") for count in text.replace(",", " ").split()]
    counts = {}
    for entry in text.split(","):
        name, _, count = entry.rpartition("=")
        counts[name.strip()] = whole_number(count, "--fixtures")
    return counts


def _part_names(text: str, shop: fms.Shop) -> list[str]:
    """Parse the value of --sequence: names with commas or spaces between, or single characters as in "123"."""
    names = [name.strip() for name in text.split(",")]
    if len(names) > 1 or names[0] in shop.parts:
        return names
    is_row_of_characters = " " not in names[0] and set(text) <= shop.parts.keys()
    return list(text) if is_row_of_characters else text.split()


NetOrShop = Annotated[str, typer.Argument(metavar="FILE", help="A net in any format, or a shop; - is standard input.")]


def net_or_shop(
    file: str, source: options.Input, timing: options.TimingOptions, overrides: ShopOverrides
) -> Net | fms.Shop:
    """Return the net or the shop of a file, as the options change it. Those for the other kind are refused."""
    opened = open_file(file, format=source.source_format, net=source.net_id, ignore=options.names_in(source.ignore))
    if isinstance(opened, fms.ShopFile) and not timing.keywords():
        return overrides.apply(opened, source.settings).shop
    has_shop_options = overrides.fixtures or overrides.sequence or overrides.orders is not OrderRule.auto
    if isinstance(opened, fms.ShopFile) or has_shop_options:
        raise usage_error("the time options are for nets; --fixtures, --sequence and --orders are for shops", file=file)
    return source.apply(opened, timing).net
