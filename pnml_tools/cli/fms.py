"""pnml fms"""

import re
from enum import StrEnum
from typing import Annotated

import typer

from .. import fms
from ..fms.files.toml import read_shop, shop_text
from ..fms.shop import check_shop, with_overrides
from ..formats.registry import shop_syntax, target_format
from ..formats.shared.files import Source, errors_in_file, read_source, write_bytes
from ..model.diagnostics import Diagnostic, input_error, quoted
from ..model.limits import enforce_limit
from ..netfile.saving import converted_bytes
from ..render.documents import json_text, public_fields
from ..render.shop_text import analysis_text, optimum_text, shop_tables
from ..render.tables import Table, csv_text
from ..render.text import table_text
from ..sizing.optimizer import TIME_LIMIT
from . import options
from .console import guarded, print_diagnostics, write_output

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Model and optimise a production system.\n\nExample: pnml fms analyze line.toml",
)

ShopFile = Annotated[
    str, typer.Argument(metavar="SHOP", help="A shop: TOML, a CSV of machines by parts, or .flowshop.")
]
Fixtures = Annotated[
    str | None,
    typer.Option(
        "--fixtures", metavar="N,N,...", help="Override the fixtures: one number for each type, one for all, or NAME=N."
    ),
]
InputSequence = Annotated[
    str | None, typer.Option("--sequence", metavar="PART,PART,...", help="Override the input sequence.")
]


class Method(StrEnum):
    exact = "exact"
    critical_circuit = "critical-circuit"


class Which(StrEnum):
    operations = "operations"
    machines = "machines"
    parts = "parts"


def _count(text: str, option: str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
        raise input_error("usage", f"{option}: {quoted(text)} is not a whole number")
    return int(text)


def load_shop(source: Source, fixtures: str | None, sequence: str | None) -> fms.Shop:
    counts: list[int] | dict[str, int] | None = None
    if fixtures and "=" in fixtures:
        counts = {
            name.strip(): _count(count, "--fixtures")
            for name, _, count in (entry.rpartition("=") for entry in fixtures.split(","))
        }
    elif fixtures:
        counts = [_count(count, "--fixtures") for count in fixtures.replace(",", " ").split()]
    shop = read_shop(source, fixtures=counts)
    if sequence:
        names = [name.strip() for name in sequence.split(",")]
        if len(names) == 1 and names[0] not in shop.parts:  # "1 2 3", or "123" as the paper writes it
            names = sequence.split() if " " in names[0] or not set(sequence) <= shop.parts.keys() else list(sequence)
        shop = with_overrides(shop, sequence=names)
    return shop


@app.command("build")
@guarded
def build(
    file: ShopFile,
    output: options.RequiredOutput,
    unfold: Annotated[
        bool, typer.Option("--unfold", help="Repeat the pass until no place has more than one token.")
    ] = False,
    opened: Annotated[
        bool, typer.Option("--open", help="Add an input and an output transition for each part.")
    ] = False,
    fixtures: Fixtures = None,
    sequence: InputSequence = None,
) -> None:
    """Make the shop's timed Petri net.

    Example: pnml fms build line.toml -o line.pnml
    """
    options.keep_inputs(output, file)
    with errors_in_file(file):
        net = fms.build(load_shop(read_source(file), fixtures, sequence), unfold=unfold, open=opened)
    blocks, diagnostics = converted_bytes(net, target_format(output, None))
    write_bytes(output, blocks)
    print_diagnostics([*net.diagnostics, *diagnostics])


@app.command("analyze")
@guarded
def analyze(
    file: ShopFile,
    fixtures: Fixtures = None,
    sequence: InputSequence = None,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out the operations.")] = False,
    form: options.TabularFormat = options.Tabular.text,
    which: Annotated[Which, typer.Option("--table", help="The table that CSV holds.")] = Which.operations,
    exact: options.Exact = False,
) -> None:
    """Find the shop's cycle time, bottleneck, utilisations and schedule.

    Example: pnml fms analyze line.toml --fixtures 2,2,3,2,2,2
    """
    with errors_in_file(file):
        result = fms.analyze(load_shop(read_source(file), fixtures, sequence))
    print_diagnostics(result.diagnostics)
    if form == "json":
        write_output(
            json_text(public_fields(result) | ({} if summary else {"operations": result.operations}), exact=exact)
        )
    elif form == "csv":
        write_output(csv_text(shop_tables(result)[which], exact=exact))
    else:
        write_output(analysis_text(result, summary=summary))


@app.command("optimize")
@guarded
def optimize(
    file: ShopFile,
    fixtures: Annotated[
        int | None, typer.Option("--fixtures", metavar="N", min=0, help="Share N fixtures at best.")
    ] = None,
    saturate: Annotated[
        bool, typer.Option("--saturate", help="The fewest fixtures that keep the bottleneck busy.")
    ] = False,
    buffers: Annotated[
        int | None, typer.Option("--buffers", metavar="N", min=0, help="Share N buffer spaces at best.")
    ] = None,
    search_sequence: Annotated[bool, typer.Option("--search-sequence", help="Also choose the input sequence.")] = False,
    method: Annotated[
        Method, typer.Option("--method", help="critical-circuit is the greedy method of Dubois and Stecke.")
    ] = Method.exact,
    start: Annotated[
        str | None,
        typer.Option(
            "--start", metavar="N,N,...", help="Override the file's fixtures, from which the greedy method starts."
        ),
    ] = None,
    sequence: InputSequence = None,
    time_limit: options.TimeLimit = TIME_LIMIT,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="The seed of the search in large shops.")] = 0,
    jobs: options.Jobs = None,
    output: options.Output = None,
    form: options.PlainFormat = options.Plain.text,
    exact: options.Exact = False,
) -> None:
    """Find the best fixtures, buffers and sequence. Ctrl-C returns the best so far. With -o, write the shop.

    Example: pnml fms optimize line.toml --fixtures 9 --search-sequence -o better.toml
    """
    source = read_source(file)
    options.keep_inputs(output, None if shop_syntax(source) == "toml" else file)
    with errors_in_file(source.file):
        result = fms.optimize(
            load_shop(source, start, sequence),
            fixtures=fixtures,
            saturate=saturate,
            buffers=buffers,
            search_sequence=search_sequence,
            method=method.value,
            time_limit=time_limit,
            seed=seed,
            jobs=options.cores(jobs),
        )
    print_diagnostics(result.diagnostics)
    if output:
        write_output([shop_text(result.shop, source)], output)
    if output != "-":
        counting = saturate or (method != "exact" and fixtures is None)
        write_output(
            json_text(public_fields(result, "shop"), exact=exact)
            if form == "json"
            else optimum_text(result, bound_is_count=counting)
        )


@app.command("compare")
@guarded
def compare(
    file: ShopFile,
    fixtures: Annotated[
        str,
        typer.Option("--fixtures", metavar="LOW..HIGH", help="The totals of fixtures: a range, or a list with commas."),
    ],
    sequence: InputSequence = None,
    time_limit: options.TimeLimit = TIME_LIMIT,
    form: options.TabularFormat = options.Tabular.text,
    exact: options.Exact = False,
) -> None:
    """Compare the bottleneck's utilisation by the marked graph, CAN-Q and mean value analysis.

    Example: pnml fms compare line.toml --fixtures 6..12
    """
    totals: list[int] = []
    for low, _, high in (entry.partition("..") for entry in fixtures.split(",")):
        first, last = _count(low, "--fixtures"), _count(high or low, "--fixtures")
        if last < first:
            raise input_error("usage", f"--fixtures: the range {first}..{last} is empty")
        enforce_limit("CUSTOMERS", last, "the queueing models would have too many fixtures")
        totals += range(first, last + 1)
    with errors_in_file(file):
        shop = load_shop(read_source(file), None, sequence)
        rows = fms.compare(shop, fixtures=totals, time_limit=time_limit)
    diagnostics = [each for each in check_shop(shop) if each.code != "one-fixture"]
    if any(machine.setup or machine.order or machine.buffer is not None for machine in shop.machines.values()):
        message = "the two queueing models leave out the shop's set-ups, buffers and machine orders"
        diagnostics.append(Diagnostic(code="assumed", severity="warning", message=message, file=shop.file))
    print_diagnostics(diagnostics)
    table = Table.listing(rows)
    if form == "json":
        write_output(json_text({"rows": rows, "diagnostics": diagnostics}, exact=exact))
    elif form == "csv":
        write_output(csv_text(table, exact=exact))
    else:
        write_output(
            table_text(table, marked_graph="marked graph", can_q="CAN-Q", mean_value="mean value", optimal="proved")
        )
