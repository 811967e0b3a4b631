"""The table of PNML dialects. The first whose sign is in a file reads it."""

from __future__ import annotations

from pnml_tools.formats.pnml.dialects import pipe, prom, renew, tapaal, tina, tpne, woped, yasper
from pnml_tools.formats.pnml.dialects.standard import NAMESPACE, Dialect
from pnml_tools.io.xml.markup import Element, children


def _is_lola(root: Element) -> bool:
    return any(net.get("id", "").startswith("LoLA") for net in children(root, "net"))


def _is_snakes(root: Element) -> bool:
    return root.tag == "pnml" and all(net.get("type") is None for net in children(root, "net"))


ISO = Dialect(name="iso", editor="ISO/IEC 15909-2", detect=lambda root: NAMESPACE in str(root.tag))

DIALECTS = (
    renew.DIALECT,
    tapaal.DIALECT,
    pipe.DIALECT,
    woped.DIALECT,
    tina.DIALECT,
    tpne.DIALECT,
    prom.DIALECT,
    prom.PM4PY,
    yasper.DIALECT,
    ISO,
    Dialect(name="lola", editor="LoLA", detect=_is_lola),
    Dialect(name="snakes", editor="SNAKES", detect=_is_snakes, paged=False),
    Dialect(name="other", editor="an unknown editor", detect=lambda root: True),
)


def detect(root: Element) -> Dialect:
    return next(dialect for dialect in DIALECTS if dialect.detect(root))
