"""Prints the figures as Markdown tables, each row as soon as it is measured."""

#: The columns that follow the first in a table of `versus` rows.
COMPARISON = ("ours", "against", "its cost", "time ratio", "memory ratio")


def table(*columns):
    """Start a table with these headings."""
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def versus(name, ours, peer, theirs):
    """Print a row that compares our `Cost` with a peer's."""
    row(name, ours, peer, theirs, f"{ours.seconds / theirs.seconds:.2f}", f"{ours.megabytes / theirs.megabytes:.2f}")
