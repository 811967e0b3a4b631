"""Gives the parameters of a net other values. A parameter is a named value of its file, such as a constant.

The file is read again with the new values. What has been changed in the net since it was read stays changed: it is
found by comparing the net with its file, and carried over.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.elements import Arc, Node
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.parameters import Parameter
from pnml_tools.model.times import parse_number

#: The fields that describe one time together, so that a change to any of them keeps all.
_TIME_FIELDS = {"duration", "hold", "interval", "open_low", "open_high", "stochastic", "distribution", "phases"}


def parameters_of(net: Net) -> dict[str, Parameter]:
    """Return the net's parameters by name."""
    declared = net.extras.parameters.declared if net.extras.parameters else ()
    return {parameter.name: parameter for parameter in declared}


def with_parameters(net: Net, values: Mapping[str, object]) -> Net:
    """Return the net that its file describes for these values of its parameters, with the changes that `net` has."""
    parameters = net.extras.parameters
    if not (values and parameters and parameters.read_again):
        return net
    declared = parameters_of(net)
    texts = {name: _value_text(net, declared[name], value) for name, value in values.items()}
    as_read: Net = parameters.read_again(parameters.given)
    new: Net = parameters.read_again({**parameters.given, **texts})
    if _elements(net) != _elements(as_read):
        _carry_over_changes(as_read, net, new)

    said_of_file = {diagnostic.message for diagnostic in as_read.diagnostics}
    new.diagnostics += [diagnostic for diagnostic in net.diagnostics if diagnostic.message not in said_of_file]
    extras = new.extras._replace(ignored=net.extras.ignored)
    return replace(new, id=net.id, name=net.name, time_unit=net.time_unit, extras=extras)


def _value_text(net: Net, parameter: Parameter, value: object) -> str:
    """Return a value as a file would have it. Raise `InputError` unless it is a number of the parameter's type."""
    what = f"the value for the parameter {quoted(parameter.name)}"
    try:
        number = parse_number(str(value))
    except ValueError as error:
        raise input_error(Code.BAD_NUMBER, f"{what}: {error}", file=net.file) from None
    if parameter.is_integer and number.denominator != 1:
        raise input_error(Code.BAD_NUMBER, f"{what}: {quoted(str(value))} is not a whole number", file=net.file)
    return str(number)


def _elements(net: Net) -> list[Node | Arc]:
    return [*nodes(net), *net.arcs]


def _structure(net: Net) -> Sequence[object]:
    """Return what makes the elements of two nets correspond: the ids of the nodes, and the ends of the arcs."""
    return [*(node.id for node in nodes(net)), *((arc.source, arc.target) for arc in net.arcs)]


def _carry_over_changes(as_read: Net, changed: Net, new: Net) -> None:
    """Give `new` each value in which `changed` differs from `as_read`."""
    if not _structure(as_read) == _structure(changed) == _structure(new):
        message = "the net has been changed, and its file has other nodes or arcs for these parameters"
        raise input_error(Code.USAGE, message, file=changed.file, hint="set the parameters before any other change")
    for original, element, target in zip(_elements(as_read), _elements(changed), _elements(new)):
        if element == original:
            continue
        names = {field.name for field in fields(element) if field.compare}
        changed_names = {name for name in names if getattr(element, name) != getattr(original, name)}
        if changed_names & _TIME_FIELDS:
            changed_names |= names & _TIME_FIELDS
        for name in changed_names:
            setattr(target, name, getattr(element, name))
