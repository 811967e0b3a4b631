"""Tells what an existing file is from the start of its content, whatever its name."""

import gzip
import re
import tomllib
import zipfile
import zlib
from enum import Enum

from pnml_tools.diagnostics.diagnostic import InputError, PnmlError, errors
from pnml_tools.formats.core.presentation import OWN_NOTE_HEADING
from pnml_tools.formats.registry import detect_format, read_nets, shop_syntax
from pnml_tools.io.decoding import decode_start
from pnml_tools.io.files import GZIP_MAGIC, OLE_MAGIC, PDF_MAGIC, PNG_MAGIC, ZIP_MAGIC, Source
from pnml_tools.io.picture_files import is_own_picture
from pnml_tools.io.workbook_writer import is_untouched_workbook
from pnml_tools.io.xml.markup import root_name

#: How much of a file is read. The signatures of the formats look no further.
_START_BYTES = 400_000
#: Our own outputs are told by so many lines, each cut to so many characters.
_OPENING_LINES = 12
_LINE_CHARACTERS = 2000


class Kind(Enum):
    """What a file holds. The value names it in messages."""

    NET = "a net"
    SHOP = "a shop"
    RESULT = "a result"
    RUN = "a table of firing times"
    RESULT_WORKBOOK = "a workbook of results"
    ROWS = "the rows of a batch"
    ROWS_WORKBOOK = "a workbook of a batch's rows"
    PICTURE = "a picture"
    DRAWING = "a drawing for Graphviz or TikZ"
    GRAPH = "a reachability graph"
    REPORT = "an HTML report"
    EQUATIONS = "a system of equations"
    TIMES_TEMPLATE = "a template for times"
    SHOP_TEMPLATE = "a template for a shop"
    # The following are only found in files, and never written.
    EMPTY = "nothing"
    TABLE = "a table"
    WORKBOOK = "a workbook"
    UNKNOWN = "something that pnml-tools does not know as its own"


#: The names of the figures with which a result in text may start.
_FIGURE = r"(Cycle time|Latency|Method|Output|Throughput)"

#: How our own outputs start. Most have no room for a mark, so this goes by their first lines; the first match counts.
#: A new headline needs one more pattern here. Keep those of released outputs, which users' folders still hold.
_OWN_STARTS = {
    Kind.ROWS: (r'\{"format_version": \d+, "file"', r"file,ok,"),
    Kind.EQUATIONS: (
        r'\{\n  "format_version": \d+,\n  "form":',
        r"(% |# )?x\(k\) = ",
        r"[^\n]*\(k\) = [^\n]*(\(k(-\d+)?\)|-inf|ε)",
        r"y = H u, where",
        r"\\documentclass\{article\}\n\\usepackage\{amsmath,graphicx\}\n\\begin\{document\}\n\\raggedright\n\$",
        r"(\\documentclass\{article\}\n(\\.*\n){3})?\\begin\{align\} % max-plus equations, by pnml-tools\n",
    ),
    Kind.RESULT: (
        r'\{\n  "format_version": \d+,',
        # Text.
        rf"{_FIGURE}(  | at least | at most | between )",
        r"Period  [^\n]*\nCycle time  ",
        r"Cycle time (of an iteration )?against ",
        r"Classes: ",
        r"[\d,]+ (P-|place )invariants?\b",
        r"the nets? (mean the same|[^\n]* differs; )|(added|removed) the net ",
        r"the nets have the same structure|it is not known whether the nets are the same",
        r"file  +same  +cycle time",
        r"[^\n]*: ([^\n]* → |(place|transition|(\w+ )?arc) (added|removed))",
        r" *cost  +cycle time",
        r" *fixtures  +marked graph",
        r" *\w+\.[^\n]*  (cycle time|output)",
        r"name  +title  +extensions",
        # CSV.
        r"id,name,duration,cycle_time,",
        r"id,name,tokens,wait,",
        r"id,(throughput|mean_tokens),low,high,",
        r"property,value,reason\b",
        r"name,result,trace,reason\n",
        r"kind,number,id,weight\n",
        r"element,field,old,new\n",
        r"latency,period,path,",
        r"transition,time,period\n",
        r"kind,id,source,target,time,tokens,slack\n",
        r"firing,transition,delay\n",
        r"late,([^,\n]+)[^\n]*\n\1,",
        r"from,to,cycle_time,slope,circuit\n",
        r"cost,cycle_time,optimal,",
        r"[^\n]*,cycle_time,output,low,high,",
        r"part,step,machine,duration,earliest,latest,",
        r"part,fixtures,(lot,)?per_pass,",
        r"part,output,scrapped,",
        r"machine,count,(load,utilization|busy,setup),",
        r"fixtures,marked_graph,",
        r"name,title,extensions,",
    ),
    Kind.RUN: (r"k,[^\n]*\n(\d+,|\Z)",),
    Kind.PICTURE: (r'<svg xmlns="http://www.w3.org/2000/svg" class="pnml"',),
    Kind.REPORT: (r"<!DOCTYPE html>\n(.*\n){1,6}<meta http-equiv=\"Content-Security-Policy\" [^\n]*img-src data:\">",),
    Kind.DRAWING: (
        r"digraph [^\n]*\{\n  rankdir=LR; nodesep=",
        r"\\documentclass\{article\}\n(\\.*\n){1,6}\\noindent\\resizebox\{[^\n]*\\begin\{tikzpicture\}",
    ),
}

#: A reachability graph as `.aut`, for Graphviz, or as GraphML, which would otherwise be taken for a net.
_START_OF_GRAPH = re.compile(r"des \(0, \d+, \d+\)\n|(//|<\?xml [^\n]*\n<!--) A graph of (markings|state classes)\b")

#: A very large net in LoLA's or Petrify's format has its signature past the start, and an empty TINA net has none.
_START_OF_NET = re.compile(r"PLACE\n|\.model \S+\n\.|net \S+\n*\Z")
_MEMBERS_OF_EQUATIONS = {"states.npy", "inputs.npy", "outputs.npy", "B.npy", "C.npy"}
_NET_IN_JSON = re.compile(r'"places"\s*:\s*\[')
#: Two lines that have the same delimiter.
_TABLE = re.compile(r"[^\n]*([,;\t])[^\n]*\n[^\n]*\1")


def kind_of_file(path: str) -> Kind:
    """Return what a regular file holds. One that cannot be read, or is damaged, is of an unknown kind."""
    try:
        with open(path, "rb") as stream:
            is_compressed = stream.read(len(GZIP_MAGIC)) == GZIP_MAGIC
        open_content = gzip.open if is_compressed else open
        with open_content(path, "rb") as stream:
            start = stream.read(_START_BYTES)
            if start.startswith(ZIP_MAGIC):
                return _kind_of_archive(zipfile.ZipFile(stream))
        if start.startswith(OLE_MAGIC):
            return Kind.WORKBOOK
        if start.startswith((PDF_MAGIC, PNG_MAGIC)):
            return Kind.PICTURE if is_own_picture(start) else Kind.UNKNOWN
        text = decode_start(start)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile, InputError):
        return Kind.UNKNOWN
    is_whole = len(start) < _START_BYTES
    if is_whole and not text.strip():
        return Kind.EMPTY
    return _kind_of_text(text.replace("\r\n", "\n"), is_whole=is_whole)


def _kind_of_archive(archive: zipfile.ZipFile) -> Kind:
    """Return what a ZIP archive holds: numpy's matrices, one of our workbooks, or a user's."""
    members = set(archive.namelist())
    if members >= _MEMBERS_OF_EQUATIONS:
        return Kind.EQUATIONS
    if "xl/workbook.xml" not in members:
        return Kind.WORKBOOK if "content.xml" in members else Kind.UNKNOWN
    if not is_untouched_workbook(archive):
        return Kind.WORKBOOK
    with archive.open("xl/workbook.xml") as member:
        sheets = re.findall(rb'<sheet name="([^"]*)"', member.read(_START_BYTES))
    if b"summary" in sheets:
        return Kind.RESULT_WORKBOOK
    return Kind.ROWS_WORKBOOK if b"rows" in sheets else Kind.WORKBOOK


def _kind_of_text(text: str, *, is_whole: bool) -> Kind:
    """Return what a text file holds. Unless it `is_whole`, the text is only the start of the file."""
    first_lines = text.split("\n", _OPENING_LINES)[:_OPENING_LINES]
    opening = "\n".join(line[:_LINE_CHARACTERS] for line in first_lines).rstrip("\n") + "\n"
    if _START_OF_GRAPH.match(opening):
        return Kind.GRAPH
    source = Source(text)
    # XML is told for certain by its root, while a comment before that may look like anything.
    if root_name(text) and _is_net(source, is_whole=is_whole):
        return Kind.NET
    for kind, patterns in _OWN_STARTS.items():
        if any(re.match(pattern, opening) for pattern in patterns):
            return kind
    if _is_shop(source, is_whole=is_whole):
        return Kind.SHOP
    if _is_net(source, is_whole=is_whole):
        return Kind.NET
    return Kind.TABLE if _TABLE.match(opening) else Kind.UNKNOWN


def _is_shop(source: Source, *, is_whole: bool) -> bool:
    """Return whether the text is a shop's own file. A shop in a table counts as a table."""
    syntax = shop_syntax(source)
    if syntax == "toml" and is_whole:
        try:
            return "parts" in tomllib.loads(source.text)
        except (ValueError, RecursionError):
            return False
    return syntax is not None


def _is_net(source: Source, *, is_whole: bool) -> bool:
    """Return whether the text is a net. A line of a script or of prose may have a format's signature by chance."""
    try:
        file_format = detect_format(source)
    except InputError:
        return bool(_START_OF_NET.match(source.text))
    if root_name(source.text):
        return True
    if not is_whole:
        # Any JSON object has the signature of TimedPetriNetEditor's format.
        return file_format.name != "tpne" or bool(_NET_IN_JSON.search(source.text))
    try:
        nets = read_nets(source, file_format)
    except PnmlError:
        return False
    # Our note of a net's faults is written also where a value cannot be read.
    return OWN_NOTE_HEADING in source.text or not any(errors(net.diagnostics) for net in nets)
