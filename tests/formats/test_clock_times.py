"""Clock times in a timetable, in a table of times and in a net's table, as text and as the cells of workbooks."""

from fractions import Fraction

import pytest
from nets import saved
from workbooks import ods, xlsx

import pnml_tools as pt
from pnml_tools import fms


def clock(hours, minutes, seconds=0, code="h:mm"):
    """Return a workbook's cell of the type time."""
    return (3600 * hours + 60 * minutes + seconds) / 86_400, code


def text_file(name, **sheets):
    """Write the one sheet as CSV."""
    (rows,) = sheets.values()
    return saved("".join(",".join(map(str, row)) + "\n" for row in rows), name.replace(".book", ".csv"))


def line():
    return pt.read(saved("from,to,time (min),tokens\na,b,0,1\n", "line.csv"))


def in_timetable(write, title, cell):
    table = write("at.book", Plan=[["event", title], ["a", "0:00:00"], ["b", cell]])
    return pt.timetable(line(), 60, at=table).times["b"]


def in_times(write, title, cell):
    return pt.with_times(line(), times=write("times.book", Times=[["id", title], ["p1", cell]])).places[0].hold


def in_net(write, title, cell):
    net = pt.read(write("net.book", Places=[["from", "to", title, "tokens"], ["a", "b", cell, 0]]))
    assert net.time_unit == "min"
    return net.places[0].hold


in_every_table = pytest.mark.parametrize("minutes_of", [in_timetable, in_times, in_net])


@in_every_table
@pytest.mark.parametrize(
    ("write", "title", "cell", "minutes"),
    [
        (text_file, "time (hh:mm)", "8:05", 485),
        (text_file, "time [H:MM:SS]", "8:05:00", 485),
        (text_file, "time (mm:ss)", "2:30", Fraction(5, 2)),
        (text_file, "time (min:s)", "75:01.5", Fraction("75.025")),
        (xlsx, "time", clock(0, 17), 17),
        (ods, "time", clock(0, 17), 17),
        (xlsx, "time (h:mm)", clock(8, 5), 485),
        (ods, "time (h:mm)", clock(8, 5), 485),
        (xlsx, "time (mm:ss)", clock(0, 2, 30, "mm:ss"), Fraction(5, 2)),
        (xlsx, "time (h:mm)", clock(24, 0), 1440),
        (xlsx, "time (h:mm)", clock(24, 18, code="hh:mm:ss"), 1458),
    ],
)
def test_the_title_says_how_clock_times_are_meant(minutes_of, write, title, cell, minutes):
    assert minutes_of(write, title, cell) == minutes


@in_every_table
@pytest.mark.parametrize(
    ("write", "title", "cell", "message"),
    [
        (xlsx, "time", clock(8, 5), "end the column's title with (h:mm)"),
        (text_file, "time", "8:05", "end the column's title with (mm:ss) or (h:mm)"),
        (xlsx, "time (mm:ss)", clock(3, 30), "write 3 min 30 s"),
        (ods, "time (mm:ss)", clock(0, 45), "write 0 min 45 s"),
        (text_file, "time (mm:ss)", "3:30:00", "write 3 min 30 s"),
        (text_file, "time (h:mm)", "8.05", "is no clock time"),
        (xlsx, "time (h:mm)", clock(0, -5, code="[h]:mm"), "'-0:05:00'"),
        (xlsx, "time (h:mm)", (1.5, "yyyy-mm-dd h:mm"), "is no clock time"),
    ],
)
def test_a_doubtful_clock_time_is_refused_with_the_way_out(minutes_of, write, title, cell, message):
    with pytest.raises(pt.InputError) as raised:
        minutes_of(write, title, cell)
    assert message in str(raised.value)


@pytest.mark.parametrize("table", ["Part,Machine,Time (mm:ss)\na,Saw,2:30\n", "Machine (mm:ss),a\nSaw,2:30\n"])
def test_the_title_counts_in_the_tables_of_a_shop(table):
    result = fms.analyze(fms.read(saved(table, "shop.csv")))
    assert (result.cycle_time, result.time_unit) == (Fraction(5, 2), "min")


def test_the_title_counts_in_a_table_of_input_times(pnml):
    saved("from,to,time (min),tokens\na,b,1,0\n", "line.csv")
    saved("a (h:mm)\n8:05\n", "inputs.csv")
    assert "486" in pnml("simulate", "line.csv", "--inputs", "inputs.csv").stdout


def test_other_words_in_a_title_do_not_make_a_clock_time_hours():
    with pytest.raises(pt.InputError, match="hours or minutes"):
        in_timetable(xlsx, "time (past the hour)", clock(17, 30))


@pytest.mark.parametrize(("title", "count"), [("time", 1), ("time (h:mm)", 0)])
def test_hours_in_a_text_file_are_one_assumption_for_the_column(title, count):
    result = pt.timetable(line(), 60, at=saved(f"id,{title}\na,8:05:00\nb,8:33:00\n", "at.csv"))
    assert result.times == {"a": 485, "b": 513}
    assert len(result.assumptions) == count
