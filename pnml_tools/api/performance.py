"""How fast any timed net runs on average."""

from pnml_tools.diagnostics.diagnostic import errors_in_file
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.model.net import Net, require_net
from pnml_tools.stochastic.methods import Method, Settings, throughput_of
from pnml_tools.stochastic.results import Throughput


def throughput(
    net: Net,
    *,
    method: Method = "auto",
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float = DEFAULT_TIME_LIMIT,
    jobs: int | None = None,
) -> Throughput:
    """Each transition's firings per time unit and each place's mean tokens, with choices and random times.

    A marked graph with fixed times is solved by max-plus algebra, and a net of exponential and immediate transitions
    by its continuous-time Markov chain (CTMC), if that fits. Any other net is simulated.

    Parameters
    ----------
    net : Net
    method : {"auto", "exact", "simulation"}
        "exact" fails rather than simulate.
    seed : int
        It decides the figures of a simulation, on any number of cores.
    precision : float
        The half-width of the 95% intervals to reach, as a share of their figures.
    time_limit : float
        Seconds after which, as on Ctrl-C, a simulation returns what it has.
    jobs : int, optional
        The threads of a simulation; by default one for each core.

    Returns
    -------
    Throughput

    Raises
    ------
    NetError
        If a time is not known, or the net deadlocks or fires for ever while no time passes.
    InputError
        For a bad option, or a value that is malformed or was not read.

    See Also
    --------
    analyze : The exact schedule of a marked graph with fixed times.
    pnml_tools.fms.simulate : The mean output of a shop.

    References
    ----------
    M. Ajmone Marsan, G. Balbo, G. Conte, S. Donatelli and G. Franceschinis, "Modelling with Generalized Stochastic
    Petri Nets", Wiley, 1995.

    Examples
    --------
    >>> from pnml_tools import read, throughput
    >>> result = throughput(read("samples/rework.pnml"), precision=0.05)
    >>> result.method, round(result.transitions["pass"].throughput, 2)
    ('simulation', 0.24)
    """
    require_net(net)
    with errors_in_file(net.file):
        return throughput_of(net, Settings(method, seed, precision, time_limit, jobs))
