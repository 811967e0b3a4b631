"""The spectrum of a max-plus matrix, and how its powers settle (Butkovič, Max-linear Systems, chapters 4 and 8).

A matrix is solved as its precedence graph, in which the entry A[i, j] is an arc from j to i with one token. The largest
eigenvalue is then that graph's maximum cycle ratio, by Howard's algorithm, and eigenvectors are longest paths from its
critical nodes.
"""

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

#: The sum of two whole numbers below this is exact in floats.
_EXACT_FLOAT_TERM = 2**52


def eigenvalue(a: ArrayLike) -> Fraction | float:
    """Return the largest eigenvalue, which is the largest mean weight of a circuit.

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

    See Also
    --------
    eigenvalues : All eigenvalues of a reducible matrix.
    eigenvectors : The vectors for an eigenvalue.
    cycle_ratio : The same for a sparse graph, with any number of tokens on an arc.

    References
    ----------
    J. Cochet-Terrasson, G. Cohen, S. Gaubert, M. McGettrick and J.-P. Quadrat, "Numerical computation of spectral
    elements in max-plus algebra", IFAC Conference on System Structure and Control, 1998.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvalue
    >>> eigenvalue([[3, 7], [2, 4]])
    Fraction(9, 2)
    """
    scaled, spectrum = _spectrum(a)
    if not spectrum.critical.any():
        return -math.inf
    return spectrum.ratio / scaled.scale


def eigenvectors(a: ArrayLike, value: Fraction | float | None = None) -> Array:
    """Return a column v with A ⊗ v = λ ⊗ v for each critical component, 0 at that component's first node.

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

    See Also
    --------
    eigenvalues : The values that have vectors.
    critical_graph : The circuits whose components give the vectors.

    References
    ----------
    P. Butkovič, *Max-linear Systems: Theory and Algorithms*, Springer, 2010, chapter 4.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvectors
    >>> eigenvectors([[3, 7], [2, 4]]).tolist()
    [[0.0], [-2.5]]
    """
    scaled, spectrum = _spectrum(a)
    # The eigenvectors of −inf are the unit vectors of the columns without a finite entry. If there is no such column,
    # −inf is refused below.
    if value == -math.inf:
        empty_columns = _empty_columns(spectrum.graph)
        if len(empty_columns):
            unit_vectors = identity_like(scaled.arrays[0])
            return scaled.result(unit_vectors[:, empty_columns])
    if value is not None:
        spectrum = _spectrum_of_eigenvalue(spectrum, value, scaled.scale)
    vectors = np.full((spectrum.graph.nodes, len(spectrum.critical_roots)), -math.inf, dtype=object)
    for column, root in enumerate(spectrum.critical_roots):
        lengths, is_reached = spectrum.longest_paths(integers([root]), integers([0]))
        vectors[is_reached, column] = lengths[is_reached]
    return scaled.result(vectors, spectrum.unit)


def cycle_time_vector(a: ArrayLike) -> Array:
    """Return the limit of x(k) / k for x(k) = A ⊗ x(k − 1) from a finite x(0); −inf where no circuit leads.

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

    See Also
    --------
    eigenvalue : The largest entry of this vector.

    References
    ----------
    J. Cochet-Terrasson, G. Cohen, S. Gaubert, M. McGettrick and J.-P. Quadrat, "Numerical computation of spectral
    elements in max-plus algebra", IFAC Conference on System Structure and Control, 1998.

    Examples
    --------
    >>> import numpy as np
    >>> from pnml_tools.maxplus import cycle_time_vector
    >>> cycle_time_vector([[1, -np.inf], [0, 3]]).tolist()
    [1.0, 3.0]
    """
    scaled, spectrum = _spectrum(a)
    node_ratios = spectrum.node_ratios(spectrum.reached_from(spectrum.critical_roots))
    rates_by_rank = [-math.inf if ratio is None else ratio / scaled.scale for ratio in node_ratios.ratios]
    rates = [rates_by_rank[rank] for rank in node_ratios.rank]
    return np.array(rates, dtype=object if scaled.exact else float)


def cyclicity(a: ArrayLike) -> int:
    """Return the lcm, over the components of the critical graph, of the gcd of their circuits' lengths.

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

    See Also
    --------
    critical_graph : The entries on critical circuits.
    transient : The power from which on the powers repeat with this period.

    References
    ----------
    P. Butkovič, *Max-linear Systems: Theory and Algorithms*, Springer, 2010, chapter 8.

    Examples
    --------
    >>> from pnml_tools.maxplus import cyclicity
    >>> cyclicity([[3, 7], [2, 4]])
    2
    """
    _, spectrum = _spectrum(a)
    return spectrum.cyclicity


def eigenvalues(a: ArrayLike) -> tuple[Fraction | float, ...]:
    """Return every λ with A ⊗ v = λ ⊗ v for some v that is not all −inf. A reducible matrix may have several.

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

    See Also
    --------
    eigenvalue : Only the largest.
    eigenvectors : The vectors for one of them.

    References
    ----------
    P. Butkovič, *Max-linear Systems: Theory and Algorithms*, Springer, 2010, chapter 4.

    Examples
    --------
    >>> from pnml_tools.maxplus import eigenvalues
    >>> eigenvalues([[3, None], [0, 1]])
    (Fraction(3, 1), Fraction(1, 1))
    """
    scaled, spectrum = _spectrum(a)
    values: list[Fraction | float] = [solved.ratio / scaled.scale for solved in _spectra_by_eigenvalue(spectrum)]
    if len(_empty_columns(spectrum.graph)):
        values.append(-math.inf)
    return tuple(values)


def critical_graph(a: ArrayLike) -> Array:
    """Return which entries lie on a circuit of the largest mean.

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

    See Also
    --------
    eigenvalue : The mean of these circuits.
    cyclicity : The period that their lengths give.

    References
    ----------
    P. Butkovič, *Max-linear Systems: Theory and Algorithms*, Springer, 2010, chapter 4.

    Examples
    --------
    >>> from pnml_tools.maxplus import critical_graph
    >>> critical_graph([[3, 7], [2, 4]]).tolist()
    [[False, True], [True, False]]
    """
    _, spectrum = _spectrum(a)
    graph = spectrum.graph
    arcs = spectrum.critical_arcs
    is_critical = np.zeros((graph.nodes, graph.nodes), dtype=bool)
    is_critical[graph.targets[arcs], graph.sources[arcs]] = True
    return is_critical


def transient(a: ArrayLike) -> int:
    """Return the least k from which on A^(k + c) = λ^c ⊗ A^k, where c is the cyclicity and A^0 the identity.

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

    See Also
    --------
    cyclicity : The period with which the powers repeat.
    power : One power of the matrix.

    References
    ----------
    P. Butkovič, *Max-linear Systems: Theory and Algorithms*, Springer, 2010, chapter 8.

    Examples
    --------
    >>> from pnml_tools.maxplus import transient
    >>> transient([[3, 7], [2, 4]])
    2
    """
    _, spectrum = _spectrum(a)
    graph = spectrum.graph
    component, is_on_circuit = on_circuits(graph.nodes, graph.sources, graph.targets)
    cyclic_components = component[graph.sources[is_on_circuit]]
    critical_components = component[spectrum.critical]
    if not np.isin(cyclic_components, critical_components).all():
        raise ValueError("the powers never repeat: the matrix has strong components with different means")
    # The powers of A − λ, here in whole numbers, repeat without growing.
    normalised = np.full((graph.nodes, graph.nodes), -math.inf, dtype=object)
    normalised[graph.targets, graph.sources] = spectrum.lengths.tolist()
    return _first_repeating_power(normalised, spectrum.cyclicity)


def _spectrum(a: ArrayLike) -> tuple[Scaled, Spectrum]:
    """Return a square matrix in whole numbers, and the solution of its precedence graph in those."""
    size = size_of(a)
    scaled = Scaled(a)
    (matrix,) = scaled.arrays
    if (matrix == math.inf).any():
        raise ValueError("an entry is +inf")
    targets, sources = np.nonzero(matrix != -math.inf)
    weights = integers(map(int, matrix[targets, sources]))
    graph = RatioGraph(size, sources, targets, weights, tokens=np.ones_like(sources))
    return scaled, Spectrum(graph)


def _spectra_by_eigenvalue(spectrum: Spectrum) -> Iterator[Spectrum]:
    """Yield a solved subgraph for each finite eigenvalue, from the largest down.

    An eigenvector is finite on all that its nodes reach, so nodes that reach a circuit of a larger mean take no part in
    the smaller eigenvalues.
    """
    while spectrum.critical.any():
        yield spectrum
        graph = spectrum.graph
        is_upstream = spectrum.reached_from(spectrum.critical_roots, backward=True)
        spectrum = Spectrum(graph.restricted(~is_upstream[graph.sources]))


def _spectrum_of_eigenvalue(spectrum: Spectrum, value: Fraction | float, scale: int) -> Spectrum:
    """Return the solved subgraph for one finite eigenvalue, which is given exactly or as the nearest float."""
    for solved in _spectra_by_eigenvalue(spectrum):
        exact_value = solved.ratio / scale
        if value in (exact_value, float(exact_value)):
            return solved
    raise ValueError(f"{value} is no eigenvalue of the matrix")


def _empty_columns(graph: RatioGraph) -> Array:
    """Return the columns without a finite entry, which are the nodes that no arc leaves."""
    return np.setdiff1d(np.arange(graph.nodes), graph.sources)


def _first_repeating_power(matrix: Array, period: int) -> int:
    """Return the least k with M^(k + period) = M^k, for a matrix M of whole numbers that has one.

    Once the powers repeat they do so for good, so k is found by doubling and then bisection, in O(log² k) products.
    """
    squares = [matrix]  # M, M², M⁴ and so on, as far as they have been needed.

    def times_power(product: Array, exponent: int) -> Array:
        """Return product ⊗ M^exponent."""
        for bit in range(exponent.bit_length()):
            if bit == len(squares):
                squares.append(_exact_product(squares[-1], squares[-1]))
            if (exponent >> bit) & 1:
                product = _exact_product(product, squares[bit])
        return product

    def repeats(power: Array) -> bool:
        return bool((times_power(power, period) == power).all())

    identity = identity_like(matrix)
    if repeats(identity):
        return 0
    step = 1
    while not repeats(times_power(identity, step)):
        step *= 2

    # `power` is M^exponent, which does not repeat yet, while M^(exponent + step) does.
    power = identity
    exponent = 0
    while step > 1:
        step //= 2
        later_power = times_power(power, step)
        if not repeats(later_power):
            power = later_power
            exponent += step
    return exponent + 1


def _exact_product(a: Array, b: Array) -> Array:
    """Return the product of two matrices of whole numbers; in floats where those are exact, as that is much faster."""
    finite_entries = a[a != -math.inf].tolist() + b[b != -math.inf].tolist()
    largest = max(map(abs, finite_entries), default=0)
    if largest < _EXACT_FLOAT_TERM:
        return matrix_product(a.astype(float), b.astype(float))
    to_python_integers = np.frompyfunc(lambda entry: entry if entry == -math.inf else int(entry), 1, 1)
    return matrix_product(to_python_integers(a), to_python_integers(b))
