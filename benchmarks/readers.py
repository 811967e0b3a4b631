"""Other ways to get every value of a PNML file's nodes and arcs, each in its barest form: `readers.py WAY FILE`."""

import gc
import sys
from pathlib import Path
from xml.parsers.expat import ParserCreate

from lxml import etree

PARTS = ("place", "transition", "arc")


def expat(path):
    parser, events = ParserCreate(), []
    parser.buffer_text = True
    parser.StartElementHandler = lambda name, attributes: events.append((name, attributes, parser.CurrentByteIndex))
    parser.EndElementHandler = lambda name: name in PARTS and events.clear()
    parser.CharacterDataHandler = events.append
    parser.Parse(Path(path).read_bytes(), True)


def iterparse(path):
    """It cannot tell offsets."""
    for _, part in etree.iterparse(path, tag=[f"{{*}}{name}" for name in PARTS]):
        [(each.tag, each.values(), each.text) for each in part.iter()]
        part.clear()
        if part.getprevious() is not None:
            del part.getparent()[0]


def _offsets(data, found):
    count, start, in_tag, in_quotes = 0, 0, False, False
    for at, byte in enumerate(data):
        if (in_quotes and byte == 34) or (not in_tag and byte == 60 and at > start + 1):
            found[count], found[count + 1] = start, at
            count += 2
        if in_tag and byte == 34:
            in_quotes, start = not in_quotes, at + 1
        elif not in_quotes and byte in (60, 62):
            in_tag, start = byte == 60, at + 1
    return count


def compiled(path):
    """It checks nothing, and knows only double quotes."""
    import numba
    import numpy as np

    data = Path(path).read_bytes()
    found, text = np.empty(len(data) // 2, np.int32), data.decode()
    count = numba.njit(cache=True)(_offsets)(np.frombuffer(data, np.uint8), found)
    return [text[start:end] for start, end in zip(found[:count:2].tolist(), found[1:count:2].tolist())]


def shapes(path):
    """Ours, up to the same point."""
    from pnml_tools.io.xml.outline import Outline
    from pnml_tools.io.xml.shapes import slot_number

    text = Path(path).read_text(encoding="utf-8")
    for shape in (shape for found in Outline(text, PARTS).shapes.values() for shape in found):
        numbers = [slot_number(value) for each in shape.tree.iter() for value in (*each.values(), each.text)]
        shape.columns(text, [number for number in numbers if number is not None])


WAYS = {
    "expat with offsets": expat,
    "lxml's iterparse": iterparse,
    "a compiled scan": compiled,
    "learned shapes": shapes,
}

if __name__ == "__main__":
    gc.disable()
    WAYS[sys.argv[1]](sys.argv[2])
