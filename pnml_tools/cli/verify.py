"""pnml verify"""

from typing import Annotated

import typer

from .. import api
from ..model.diagnostics import errors, printable
from ..render.documents import json_text
from . import options
from .console import print_diagnostics, write_output


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="PNML with stored results; - is standard input.")],
    net_id: options.NetId = None,
    form: options.PlainFormat = options.Plain.text,
) -> None:
    """Check a file's stored results. Uses their certificate, and does not solve the net again.

    Example: pnml verify line-annotated.pnml
    """
    found = api.verify(file, net=net_id)
    print_diagnostics(found)
    if form == "json":
        write_output(json_text({"file": file, "ok": not errors(found), "diagnostics": found}))
    else:
        write_output([f"{printable(file)}: {'not verified' if errors(found) else 'ok: the stored results hold'}\n"])
    raise typer.Exit(1 if errors(found) else 0)
