"""One net, as different programs and people save it."""

import re

from outside import ROOT

CELL = (ROOT / "samples/cell.pnml").read_text().replace("Drilling cell", "Célula").replace('"loaded"', '"chargé"')


def encoded(encoding, mark=b"", declared=None):
    return mark + CELL.replace("UTF-8", declared or encoding).encode(encoding, "xmlcharrefreplace")


SAVED_AS = {
    "clean": CELL.encode(),
    "CRLF": CELL.replace("\n", "\r\n").encode(),
    "CR": CELL.replace("\n", "\r").encode(),
    "BOM": encoded("utf-8", b"\xef\xbb\xbf"),
    "UTF-16": encoded("utf-16-be", b"\xfe\xff", "UTF-16"),
    "UTF-16 declared as UTF-8": encoded("utf-16-le", b"\xff\xfe", "UTF-8"),
    "UTF-8 declared as UTF-16": encoded("utf-8", declared="UTF-16"),
    "Latin-1": encoded("ISO-8859-1"),
    "ANSI declared as UTF-8": encoded("cp1252", declared="UTF-8"),
    "Shift_JIS": encoded("Shift_JIS"),
    "one line": re.sub(r">\s+<", "><", CELL).encode(),
    "blank first line": f"\n  {CELL}".encode(),
    "empty elements": re.sub(r">\s*<graphics>.*</graphics>\s*</place>", "/>", CELL)
    .replace('"drilled"/>', '"drilled"></place>', 1)
    .encode(),
    "comments": CELL.replace("3.7<", "3<!-- </transition> -->.7<")
    .replace("</place>", '<!-- <toolspecific tool="pnml-tools.analysis" version="1"/> --></place>')
    .encode(),
    "CDATA": re.sub(r"<(text|duration)>([^<]*)<", r"<\1><![CDATA[\2]]><", CELL).encode(),
    "prefix": re.sub(r"<(/?)(?=\w)", r"<\1x:", CELL).replace("xmlns=", "xmlns:x=").encode(),
    "padded numbers": re.sub(r">([\d.]+)<", r">\n 0\1\t<", CELL).encode(),
    "single quotes": CELL.replace('"', "'").encode(),
    "DOCTYPE": CELL.replace("<pnml", '<!DOCTYPE pnml SYSTEM "missing.dtd" [<!-- <a> -->]>\n<pnml').encode(),
}
