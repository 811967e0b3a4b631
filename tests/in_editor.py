"""What an editor reads of a PNML file: all but our blocks."""

from lxml import etree
from nets import saved

import pnml_tools as pt


def without_records(path, *, keep_scale=False):
    """Read a file as its editor saves it. With `keep_scale`, the times are still divided by their factor."""
    tree = etree.parse(str(path))
    for record in tree.xpath("//*[@tool='pnml-tools']/*"):
        if not (keep_scale and etree.QName(record).localname in ("timeScale", "timeUnit")):
            record.getparent().remove(record)
    return pt.read(saved(etree.tostring(tree), "without-records.xml"))
