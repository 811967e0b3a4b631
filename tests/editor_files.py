"""Writes small files as Snoopy, PNEditor, CPN Tools and GreatSPN's solvers have them."""

from xml.sax.saxutils import escape

# Snoopy


def snoopy_attribute(name, value):
    """A list of values is a table, with the last row active."""
    if not isinstance(value, list):
        return f'<attribute name="{name}">\n<![CDATA[{value}]]>\n<graphics count="0"/></attribute>'
    rows = "".join(
        f'<colList_row nr="{number}"><colList_col nr="0">set{number}</colList_col>'
        f'<colList_col nr="1">{cell}</colList_col></colList_row>'
        for number, cell in enumerate(value)
    )
    table = f'<colList active_row="{len(value) - 1}"><colList_body>{rows}</colList_body></colList>'
    return f'<attribute name="{name}" type="ColList">{table}</attribute>'


def snoopy_node(class_name, name, *, pages=(1,), marks="", **attributes):
    """The node's id is its name, and that of its nth drawing is the name and n."""
    labels = "".join(snoopy_attribute(*entry) for entry in {"Name": name, **attributes}.items())
    drawings = "".join(
        f'<graphic id="{name}{number}" net="{page}" x="{20 + 40 * number}.00" y="60.00"/>'
        for number, page in enumerate(pages)
    )
    node = f'<node id="{name}" net="{pages[0]}" {marks}>{labels}<graphics>{drawings}</graphics></node>'
    return "node", class_name, node


def snoopy_edge(source, target, class_name="Edge", weight=1, drawn=None):
    ends = drawn or [(f"{source}0", f"{target}0")]
    points = '<points><point x="0" y="0"/><point x="5" y="7"/><point x="9" y="9"/></points>'
    drawings = "".join(f'<graphic source="{start}" target="{end}">{points}</graphic>' for start, end in ends)
    multiplicity = snoopy_attribute("Multiplicity", weight)
    edge = f'<edge source="{source}" target="{target}">{multiplicity}<graphics>{drawings}</graphics></edge>'
    return "edge", class_name, edge


def snoopy_constant(name, values, kind="double"):
    labels = "".join(snoopy_attribute(*entry) for entry in (("Name", name), ("Type", kind), ("ValueList", values)))
    return "metadata", "Constant Class", f"<metadata>{labels}</metadata>"


def snoopy(*members, net_class="Stochastic Petri Net"):
    text = f'<?xml version="1.0"?>\n<Snoopy version="2" revision="2.0"><netclass name="{net_class}"/>'
    for kind in ("node", "edge", "metadata"):
        by_class = {}
        for member_kind, class_name, xml in members:
            if member_kind == kind:
                by_class.setdefault(class_name, []).append(xml)
        classes = [f'<{kind}class name="{name}">{"".join(xml)}</{kind}class>\n' for name, xml in by_class.items()]
        text += f"<{kind}classes>{''.join(classes)}</{kind}classes>"
    return text + "</Snoopy>"


SNOOPY_SAMPLE = snoopy(
    snoopy_constant("N", ["1", "3"], "int"),
    snoopy_node("Place", "p", Marking="N", pages=(1, 2)),
    snoopy_node("Place", "q", marks='logic="1"'),
    snoopy_node("Coarse Transition", "c", marks='coarse="2"'),
    snoopy_node("Transition", "t", FunctionList=["MassAction(N/2)"], pages=(2,)),
    snoopy_node("Immediate Transition", "i", FunctionList=["2"]),
    snoopy_node("Deterministic Transition", "d", DelayList=["1.5"]),
    snoopy_edge("p", "t", drawn=[("p0", "c0"), ("p1", "t0")]),
    snoopy_edge("t", "q"),
    snoopy_edge("q", "d"),
    snoopy_edge("d", "p"),
    snoopy_edge("q", "i", "Read Edge", 3),
    snoopy_edge("p", "i", "Inhibitor Edge"),
    snoopy_edge("q", "i", "Reset Edge"),
)

# PNEditor


def pflow_node(kind, node_id, **labels):
    content = "".join(f"<{name}>{value}</{name}>" for name, value in labels.items())
    return f"<{kind}><id>{node_id}</id><x>-30</x><y>40</y>{content}</{kind}>\n"


def pflow_arc(source, target, kind="regular", weight=1):
    ends = f"<sourceId>{source}</sourceId><destinationId>{target}</destinationId>"
    return f"<arc><type>{kind}</type>{ends}<multiplicity>{weight}</multiplicity></arc>\n"


def pflow_subnet(label, *content):
    return f"<subnet><id/><x>0</x><y>0</y><label>{label}</label>{''.join(content)}</subnet>"


def pflow(*content):
    return f"<document><id/><x/><y/><label/>{pflow_subnet('', *content)}<roles/></document>"


PNEDITOR_SAMPLE = pflow(
    pflow_node("place", "p", label="idle", tokens=2),
    pflow_node("place", "q"),
    pflow_node("transition", "back"),
    pflow_arc("q", "back"),
    pflow_arc("back", "p"),
    "<referenceArc><placeId>p</placeId><subnetId>s</subnetId></referenceArc>",
    pflow_subnet(
        "outer",
        pflow_node("referencePlace", "p1", connectedPlaceId="p"),
        pflow_node("referencePlace", "q1", connectedPlaceId="q"),
        pflow_subnet(
            "inner",
            pflow_node("referencePlace", "p2", connectedPlaceId="p1"),
            pflow_node("referencePlace", "q2", connectedPlaceId="q1"),
            pflow_node("transition", "work", guard="none", timed="false", rate="1.0"),
            pflow_arc("p2", "work"),
            pflow_arc("work", "q2"),
            pflow_arc("q2", "work", "inhibitor"),
        ),
    ),
)

# CPN Tools


def _cpn_element(tag, attributes, name, inscriptions, more=""):
    labels = "".join(f"<{label}><text>{escape(text)}</text></{label}>" for label, text in inscriptions.items())
    return f'<{tag} {attributes}><posattr x="10.0" y="20.0"/><text>{name}</text>{labels}{more}</{tag}>\n'


def cpn_place(name, marking="", colour_set="TIMED"):
    return _cpn_element("place", f'id="{name}"', name, {"type": colour_set, "initmark": marking})


def cpn_transition(name, **inscriptions):
    return _cpn_element("trans", f'id="{name}"', name, inscriptions)


def cpn_substitution(name, subpage, assignments):
    return _cpn_element("trans", f'id="{name}"', name, {}, f'<subst subpage="{subpage}" portsock="{assignments}"/>')


def cpn_arc(place, orientation, transition, inscription="1`()"):
    ends = f'<transend idref="{transition}"/><placeend idref="{place}"/>'
    return _cpn_element("arc", f'orientation="{orientation}"', "", {"annot": inscription}, ends)


def cpn_page(name, *content):
    return f'<page id="{name}"><pageattr name="{name}"/>{"".join(content)}</page>'


def cpn_fusion(*places):
    members = "".join(f'<fusion_elm idref="{place}"/>' for place in places)
    return f'<fusion id="fusion" name="fusion">{members}</fusion>'


def cpn(*content, code="val N = 2;"):
    return (
        '<?xml version="1.0" encoding="iso-8859-1"?>\n'
        '<!DOCTYPE workspaceElements PUBLIC "-//CPN//DTD CPNXML 1.0//EN" "cpn.dtd">\n'
        "<workspaceElements><cpnet><globbox><block><id>all</id><color><id>UNIT</id><unit/></color>"
        "<color><id>TIMED</id><timed/><alias><id>UNIT</id></alias></color><color><id>INT</id><int/></color>"
        "<color><id>E</id><unit><with><id>e</id></with></unit></color><var><type><id>UNIT</id></type><id>u</id></var>"
        f"<ml>val P_HIGH = 100;</ml><ml>{escape(code)}<layout>{escape(code)}</layout></ml></block></globbox>"
        f"{''.join(content)}</cpnet></workspaceElements>"
    )


#: Two instances of one machine in a ring, which share a tool by a fusion set.
CPN_SAMPLE = cpn(
    cpn_page(
        "line",
        cpn_place("a", "N`()@0"),
        cpn_place("b"),
        cpn_substitution("first", "machine", "(in,a)(out,b)"),
        cpn_substitution("second", "machine", "(in,b)(out,a)"),
        cpn_arc("a", "PtoT", "first", ""),
    ),
    cpn_page(
        "machine",
        cpn_place("in"),
        cpn_place("out"),
        cpn_place("free", "1`()"),
        cpn_place("tool", "()", "UNIT"),
        cpn_transition("work", time="@+N+1", cond="[]", priority="P_HIGH"),
        cpn_arc("in", "PtoT", "work"),
        cpn_arc("out", "TtoP", "work", "1`()@+2"),
        cpn_arc("free", "BOTHDIR", "work"),
        cpn_arc("tool", "BOTHDIR", "work", "u"),
    ),
    cpn_fusion("tool"),
)

# GreatSPN


def greatspn_transition(name, rate, servers=1, kind=0, inputs=(), outputs=(), inhibitors=(), rest=""):
    """Each arc is a weight and the number of its place, or its whole text."""

    def lines(arcs):
        return "".join(f"{arc}\n" if isinstance(arc, str) else f"   {arc[0]} {arc[1]} 0 0\n" for arc in arcs)

    return (
        f"{name} {rate} {servers} {kind} {len(inputs)} 0 2.0 1.0 2.0 1.2 2.0 1.4 0{rest}\n{lines(inputs)}"
        f"   {len(outputs)}\n{lines(outputs)}   {len(inhibitors)}\n{lines(inhibitors)}"
    )


def greatspn_net(places, transitions, marking_parameters=(), rate_parameters=(), priorities=()):
    """The places and the parameters are texts with a name and a value."""
    sections = (marking_parameters, places, rate_parameters, transitions, priorities)
    lines = ["|0|", "a comment", "|", f"f {' '.join(str(len(section)) for section in sections)} 0 0"]
    lines += [f"{parameter} 0.5 0.5 0" for parameter in marking_parameters]
    lines += [f"{place} 1.0 {number}.5 1.2 1.2 0" for number, place in enumerate(places)]
    lines += [f"{parameter} 0.5 0.5 0" for parameter in rate_parameters]
    lines += [f"G{number} 0.0 0.0 {priority}" for number, priority in enumerate(priorities)]
    return "\n".join(lines) + "\n" + "".join(transitions)


GREATSPN_SAMPLE = greatspn_net(
    ["p|tag -1", "q 0", "r 0"],
    [
        greatspn_transition("t", -510, inputs=["1 1 1 0\n1.5 0.5"], outputs=[(1, 2)]),
        greatspn_transition("i", 2, kind=1, inputs=[(-1, 2)], outputs=[(1, 3)], inhibitors=[(20000, 3)]),
        greatspn_transition("d", -1, servers=0, kind=127, inputs=[(1, 3)], outputs=[(1, 1)]),
    ],
    marking_parameters=["N 3"],
    rate_parameters=["mu 0.5"],
    priorities=[4],
)
GREATSPN_DEFINITIONS = "|1\nmu * #p\n|256\n%\n|\n"
