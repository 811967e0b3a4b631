"""The XML of symmetric nets, in short."""

from nets import ours


def term(name, *subterms):
    operands = "".join(f"<subterm>{subterm}</subterm>" for subterm in subterms)
    return f"<{name}>{operands}</{name}>"


def var(name):
    return f'<variable refvariable="{name}"/>'


def const(name):
    return f'<useroperator declaration="{name}"/>'


def number(value):
    return f'<finiteintrangeconstant value="{value}"><finiteintrange start="-9" end="9999"/></finiteintrangeconstant>'


def times(count, subterm):
    return term("numberof", f'<numberconstant value="{count}"><positive/></numberconstant>', subterm)


def use(sort):
    return f'<usersort declaration="{sort}"/>'


def every(sort):
    return f"<all>{use(sort)}</all>"


def named(name, sort):
    return f'<namedsort id="{name}" name="{name}">{sort}</namedsort>'


def integers(name, start, end):
    return named(name, f'<finiteintrange start="{start}" end="{end}"/>')


def enumeration(name, members, kind="cyclic"):
    constants = "".join(f'<feconstant id="{name}{member}" name="{member}"/>' for member in members)
    return named(name, f"<{kind}enumeration>{constants}</{kind}enumeration>")


def variables(sort, names):
    return "".join(f'<variabledecl id="{name}" name="{name}">{use(sort)}</variabledecl>' for name in names)


def label(name, structure):
    return f"<{name}><structure>{structure}</structure></{name}>" if structure else ""


def place(key, sort, marking=""):
    return f'<place id="{key}">{label("type", use(sort))}{label("hlinitialMarking", marking)}</place>'


def transition(key, guard="", duration=None):
    time = "" if duration is None else ours(f"<duration>{duration}</duration>")
    return f'<transition id="{key}">{label("condition", guard)}{time}</transition>'


def arc(source, target, inscription):
    return (
        f'<arc id="{source}-{target}" source="{source}" target="{target}">{label("hlinscription", inscription)}</arc>'
    )


def symmetric(declarations, *elements):
    body = "\n".join(elements)
    return (
        '<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">\n'
        f'<net id="n" type="http://www.pnml.org/version-2009/grammar/symmetricnet"><page id="g">\n{body}\n</page>\n'
        f"{label('declaration', f'<declarations>{declarations}</declarations>')}</net></pnml>\n"
    )


def ring(stations, tokens=2):
    """A part goes from each station to the next in 3. The links are pairs, of which only neighbours are used."""
    link = term("tuple", var("s"), term("successor", var("s")))
    return symmetric(
        enumeration("S", range(1, stations + 1))
        + named("L", f"<productsort>{use('S') * 2}</productsort>")
        + variables("S", "s"),
        place("at", "S", times(tokens, const("S1"))),
        place("link", "L"),
        transition("work", duration=3),
        transition("move", duration=0),
        arc("at", "work", var("s")),
        arc("work", "link", link),
        arc("link", "move", link),
        arc("move", "at", term("successor", var("s"))),
    )


PARTITION = (
    f'<partition id="P" name="P">{use("C")}<partitionelement id="warm" name="warm">{const("Cred")}{const("Cpink")}'
    f'</partitionelement><partitionelement id="cold" name="cold">{const("Cblue")}</partitionelement></partition>'
)
COLOURS = enumeration("C", ["red", "pink", "blue"]) + PARTITION + variables("C", "c")


def block_of(subterm):
    return f'<partitionelementof refpartition="P"><subterm>{subterm}</subterm></partitionelementof>'


def with_every_operator():
    guard = term(
        "imply", term("lessthan", var("x"), number(2)), term("not", term("equality", block_of(var("c")), const("cold")))
    )
    return symmetric(
        COLOURS
        + integers("N", 1, 3)
        + variables("N", "x")
        + named("D", f"<productsort>{use('C')}{use('N')}</productsort>"),
        place(
            "p",
            "D",
            term("add", term("tuple", const("warm"), every("N")), times(2, term("tuple", const("Cblue"), number(1)))),
        ),
        place("q", "C"),
        transition("t", guard, 2),
        arc("p", "t", term("tuple", term("predecessor", var("c")), var("x"))),
        arc("t", "q", term("subtract", every("C"), var("c"))),
    )
