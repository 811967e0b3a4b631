"""The spectrum of a max-plus matrix, and how its powers settle (Butkovič, Max-linear Systems, chapters 4 and 8)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.scaled import Scaled, identity_like, matrix_product, size_of
from pnml_tools.maxplus.spectrum import Spectrum


def _spectrum(a: ArrayLike) -> tuple[Scaled, Spectrum]:
    size = size_of(a)
    scaled = Scaled(a)
    matrix = scaled.arrays[0]
    if (matrix == math.inf).any():
        raise ValueError("an entry is +inf")
    targets, sources = np.nonzero(matrix != -math.inf)
    weights = integers(map(int, matrix[targets, sources]))
    return scaled, Spectrum(RatioGraph(size, sources, targets, weights, np.ones_like(sources)))


def eigenvalue(a: ArrayLike) -> Fraction | float:
    """The largest mean weight of a circuit.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    Fraction or float
        It is exact; the float -inf if there is no circuit.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvalue
    >>> eigenvalue([[3, 7], [2, 4]])
    Fraction(9, 2)
    """
    scaled, spectrum = _spectrum(a)
    return spectrum.ratio / scaled.scale if spectrum.critical.any() else -math.inf


def eigenvectors(a: ArrayLike, value: Fraction | float | None = None) -> Array:
    """A column v with A ⊗ v = λ ⊗ v for each critical component, 0 at that component's first node.

    Parameters
    ----------
    a : array_like
        A square matrix.
    value : number, optional
        One of `eigenvalues`; by default the largest that is finite.

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf; and if the value is no eigenvalue.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvectors
    >>> eigenvectors([[3, 7], [2, 4]]).tolist()
    [[0.0], [-2.5]]
    """
    scaled, spectrum = _spectrum(a)
    if value == -math.inf and len(empty := _empty_columns(spectrum.graph)):
        return scaled.result(identity_like(scaled.arrays[0])[:, empty])
    if value is not None:
        fitting = (each for each in _spectra(spectrum) if value in (exact := each.ratio / scaled.scale, float(exact)))
        if (chosen := next(fitting, None)) is None:
            raise ValueError(f"{value} is no eigenvalue of the matrix")
        spectrum = chosen
    vectors = np.full((spectrum.graph.nodes, len(spectrum.critical_roots)), -math.inf, dtype=object)
    for column, root in enumerate(spectrum.critical_roots):
        length, reached = spectrum.longest_paths(integers([root]), integers([0]))
        vectors[reached, column] = length[reached]
    return scaled.result(vectors, spectrum.unit)


def cycle_time_vector(a: ArrayLike) -> Array:
    """The limit of x(k) / k for x(k) = A ⊗ x(k − 1) from a finite x(0); −inf where no circuit leads.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    numpy.ndarray
        Floats; or `Fraction`s and infinities if an argument has dtype object.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> import numpy as np
    >>> from pnml_tools.maxplus import cycle_time_vector
    >>> cycle_time_vector([[1, -np.inf], [0, 3]]).tolist()
    [1.0, 3.0]
    """
    scaled, spectrum = _spectrum(a)
    roots = spectrum.critical_roots
    own = spectrum.own_ratios(spectrum.longest_paths(roots, np.zeros_like(roots))[1])
    ratios = [-math.inf if ratio is None else ratio / scaled.scale for ratio in own.ratios]
    return np.array([ratios[rank] for rank in own.rank], dtype=object if scaled.exact else float)


def cyclicity(a: ArrayLike) -> int:
    """The lcm, over the components of the critical graph, of the gcd of their circuits' lengths.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import cyclicity
    >>> cyclicity([[3, 7], [2, 4]])
    2
    """
    return _spectrum(a)[1].cyclicity


def _spectra(spectrum: Spectrum) -> Iterator[Spectrum]:
    """One for each eigenvalue, falling. An eigenvector is finite on all that its nodes reach, so nodes that reach a
    larger circuit take no part in the smaller ones.
    """
    while spectrum.critical.any():
        yield spectrum
        roots, graph = spectrum.critical_roots, spectrum.graph
        upstream = spectrum.longest_paths(roots, np.zeros_like(roots), backward=True)[1]
        spectrum = Spectrum(graph.restricted(~upstream[graph.sources]))


def _empty_columns(graph: RatioGraph) -> Array:
    return np.setdiff1d(np.arange(graph.nodes), graph.sources)


def eigenvalues(a: ArrayLike) -> tuple[Fraction | float, ...]:
    """Every λ with A ⊗ v = λ ⊗ v for some v that is not all −inf. A reducible matrix may have several.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    tuple of Fraction
        Falling. The last is the float -inf if a column has no finite entry.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvalues
    >>> eigenvalues([[3, None], [0, 1]])
    (Fraction(3, 1), Fraction(1, 1))
    """
    scaled, spectrum = _spectrum(a)
    finite = tuple(each.ratio / scaled.scale for each in _spectra(spectrum))
    return (*finite, -math.inf) if len(_empty_columns(spectrum.graph)) else finite


def critical_graph(a: ArrayLike) -> Array:
    """Which entries lie on a circuit of the largest mean.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    numpy.ndarray
        Booleans, in the shape of the matrix.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf.

    Examples
    --------
    >>> from pnml_tools.maxplus import critical_graph
    >>> critical_graph([[3, 7], [2, 4]]).tolist()
    [[False, True], [True, False]]
    """
    spectrum = _spectrum(a)[1]
    graph, arcs = spectrum.graph, spectrum.critical_arcs
    marks = np.zeros((graph.nodes, graph.nodes), dtype=bool)
    marks[graph.targets[arcs], graph.sources[arcs]] = True
    return marks


def transient(a: ArrayLike) -> int:
    """The least k from which on A^(k + c) = λ^c ⊗ A^k, where c is the cyclicity and A^0 the identity.

    Parameters
    ----------
    a : array_like
        A square matrix.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is NaN or +inf; and if it is reducible with strong components of
        different means, since its powers then never repeat. `cycle_time_vector` gives their rates.

    Examples
    --------
    >>> from pnml_tools.maxplus import transient
    >>> transient([[3, 7], [2, 4]])
    2
    """
    spectrum = _spectrum(a)[1]
    graph, period = spectrum.graph, spectrum.cyclicity
    component, cyclic = on_circuits(graph.nodes, graph.sources, graph.targets)
    if not np.isin(component[graph.sources[cyclic]], component[spectrum.critical]).all():
        raise ValueError("the powers never repeat: the matrix has strong components with different means")
    # Of A − λ in whole numbers. Once its powers repeat they do so for good, so the first such is found bit by bit.
    squares = [np.full((graph.nodes, graph.nodes), -math.inf, dtype=object)]
    squares[0][graph.targets, graph.sources] = spectrum.lengths.tolist()

    def times_power(matrix: Array, exponent: int) -> Array:
        for bit in range(exponent.bit_length()):
            if bit == len(squares):
                squares.append(_exact_product(squares[-1], squares[-1]))
            matrix = _exact_product(matrix, squares[bit]) if exponent >> bit & 1 else matrix
        return matrix

    def repeats(power: Array) -> bool:
        return bool((times_power(power, period) == power).all())

    power, early, step = identity_like(squares[0]), 0, 1
    if repeats(power):
        return 0
    while not repeats(times_power(power, step)):
        step *= 2
    while step := step // 2:
        if not repeats(later := times_power(power, step)):
            power, early = later, early + step
    return early + 1


def _exact_product(a: Array, b: Array) -> Array:
    """Of whole numbers; in floats where those are exact, since that is much faster."""
    largest = max((abs(entry) for each in (a, b) for entry in each[each != -math.inf].tolist()), default=0)
    if largest < 2**52:
        return matrix_product(a.astype(float), b.astype(float))
    whole = np.frompyfunc(lambda entry: entry if entry == -math.inf else int(entry), 1, 1)
    return matrix_product(whole(a), whole(b))
