"""Decoders that nefc solves over the pipe, against those of Nengo's solvers."""

import threading

import nengo
import numpy as np
import pytest
from nengo.builder.ensemble import get_activities
from nengo.dists import Choice, Uniform
from nengo.exceptions import BuildError
from nengo.solvers import Lstsq, LstsqL2, LstsqL2nz, Nnls, NnlsL2, NnlsL2nz
from nengo.utils.least_squares_solvers import SVD, Cholesky

from nefc.building.solving import Solves, is_solvable
from nefc.pipe.session import request

SOLVERS = [LstsqL2(), LstsqL2nz(), NnlsL2(), NnlsL2nz()]
RECTIFYING = {"encoders": Choice([[1]]), "intercepts": Uniform(0.2, 1), "radius": 1.5}


class Pipe:
    """Makes round trips, and notes which problems nefc solved and which threads asked."""

    def __init__(self):
        self.solved = []
        self.threads = []

    def __call__(self, message, arrays):
        answer = request(message, arrays)
        self.solved += answer[0]["solved"]
        self.threads.append(threading.current_thread())
        return answer


@pytest.fixture
def pipe():
    return Pipe()


def draw(neurons=60, dimensions=2, seed=1, **options):
    with nengo.Network(seed=seed) as network:
        ensemble = nengo.Ensemble(neurons, dimensions, **options)
    model = nengo.builder.Model()
    model.build(network)
    return ensemble, model.params[ensemble]


def problem(drawn, solver, function=lambda x: x, points=None):
    """The first four arguments of `Solves.add`."""
    ensemble, built = drawn
    with nengo.Network():
        conn = nengo.Connection(ensemble, nengo.Node(size_in=ensemble.dimensions), solver=solver, label="out")
    points = built.eval_points if points is None else points
    return conn, built, points, function(points)


def solve(request, problems, more_to_come=False):
    solves = Solves(request, None)
    solutions = [solves.add(*own, more_to_come) for own in problems]
    solves.finish()
    return [solution.decoders for solution in solutions]


def check(request, problems, more_to_come=False):
    """32-bit rates leave errors near 1e-6 of the signal. Decoders feel them more, by the system's condition number."""
    for (conn, built, points, targets), got in zip(problems, solve(request, problems, more_to_come), strict=True):
        activities = get_activities(built, conn.pre_obj, points)
        wanted = conn.solver(activities, targets)[0].T
        assert got.shape == wanted.shape
        assert np.linalg.norm(activities @ (got - wanted).T) <= 2e-5 * np.linalg.norm(targets)
        assert np.linalg.norm(got - wanted) <= 2e-3 * np.linalg.norm(wanted)
        assert not isinstance(conn.solver, Nnls) or got.min() >= 0


@pytest.mark.parametrize(
    "neuron_type, solvers",
    [
        (nengo.LIF(), SOLVERS),
        (nengo.LIFRate(tau_rc=0.05, tau_ref=0.001, amplitude=0.01), SOLVERS),
        (nengo.AdaptiveLIF(), SOLVERS),
        (nengo.RectifiedLinear(amplitude=3), SOLVERS),
        (nengo.SpikingRectifiedLinear(), SOLVERS),
        (nengo.PoissonSpiking(nengo.LIFRate(), amplitude=0.5), SOLVERS),
        (nengo.Sigmoid(), [LstsqL2(), NnlsL2()]),
        (nengo.RegularSpiking(nengo.Tanh()), [LstsqL2()]),
    ],
    ids=str,
)
def test_decoders_are_nengos(pipe, neuron_type, solvers):
    assert [solver for solver in SOLVERS if is_solvable(solver, neuron_type)] == solvers
    drawn = draw(neuron_type=neuron_type, radius=2.5)
    check(pipe, [problem(drawn, solver, lambda x: np.hstack([x, 1 + x**2])) for solver in solvers])
    assert pipe.solved == [True] * len(solvers)


@pytest.mark.parametrize("solver", [NnlsL2(), NnlsL2nz(), NnlsL2nz(reg=0.03)], ids=str)
def test_non_negative_decoders_with_few_zeros_many_or_only_zeros(pipe, solver):
    functions = [lambda x: x - 0.2, np.ones_like, lambda x: np.sin(6 * x), lambda x: -np.abs(x)]
    drawn = [draw(100, 1, seed, **RECTIFYING) for seed in range(3)]
    check(pipe, [problem(own, solver, function) for own in drawn for function in functions])
    assert pipe.solved and all(pipe.solved)


@pytest.mark.parametrize("solver", [LstsqL2(), LstsqL2nz()], ids=str)
def test_a_large_ensemble(pipe, solver):
    check(pipe, [problem(draw(700, 2), solver)])
    assert pipe.solved == [True]


def test_the_ridge_follows_the_highest_rate_and_not_the_largest_magnitude(pipe):
    drawn = draw(neuron_type=nengo.Tanh(), gain=np.ones(60), bias=np.linspace(-2, -0.7, 60))
    check(pipe, [problem(drawn, LstsqL2())])
    assert pipe.solved == [True]


@pytest.mark.parametrize("solver", SOLVERS, ids=str)
def test_points_of_its_own_at_which_some_neurons_are_silent(pipe, solver):
    drawn = draw()
    points = np.random.default_rng(0).uniform(0.1, 0.6, (2, 41)).T
    check(pipe, [problem(drawn, solver), problem(drawn, solver, points=points)])
    assert pipe.solved == [True, True]


@pytest.mark.parametrize("neurons", [40, 150])
def test_connections_share_a_factorisation_only_with_the_same_solver(pipe, neurons):
    drawn = draw(neurons)
    problems = [problem(drawn, LstsqL2()), problem(drawn, LstsqL2(reg=0.02)), problem(drawn, LstsqL2(), np.square)]
    check(pipe, problems, more_to_come=True)
    assert pipe.solved == [True, True]
    assert pipe.threads == [threading.current_thread()]


def test_much_work_goes_out_from_another_thread_and_gives_the_same_bits(pipe):
    drawn = [draw(100, seed=seed) for seed in range(20)]
    problems = [problem(own, LstsqL2(), function) for function in (np.sin, np.cos) for own in drawn]
    together = solve(pipe, problems)
    assert pipe.threads[0] is not threading.current_thread()
    for own, decoders in zip(problems, together, strict=True):
        assert np.array_equal(solve(pipe, [own])[0], decoders)


@pytest.mark.parametrize(
    "options, solver, function",
    [
        ({}, LstsqL2(reg=1e-5), np.sin),
        ({"radius": 1e-10}, LstsqL2(), np.sin),
        ({"neuron_type": nengo.Tanh(), "gain": np.ones(60), "bias": np.full(60, -1.5)}, LstsqL2(), np.sin),
        ({"neuron_type": nengo.Sigmoid(), "gain": np.ones(60), "bias": np.full(60, -120)}, LstsqL2(), np.sin),
        ({"neuron_type": nengo.Sigmoid(), "gain": np.ones(60), "bias": np.full(60, -57)}, NnlsL2(), np.sin),
        ({"neurons": 201}, NnlsL2(), np.sin),
        ({}, LstsqL2(), lambda x: np.tile(x, 40)),
    ],
)
def test_what_does_not_suit_nefc_is_solved_in_python(pipe, options, solver, function):
    check(pipe, [problem(draw(**options), solver, function)])
    assert not any(pipe.solved)


@pytest.mark.parametrize("solver", SOLVERS, ids=str)
@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_targets_that_are_not_finite_fail_as_in_nengo(pipe, solver, value):
    with pytest.raises(ValueError, match="infs or NaNs"):
        solve(pipe, [problem(draw(), solver, lambda x: np.where(x > 0.9, value, x))])


@pytest.mark.parametrize("solver", SOLVERS, ids=str)
def test_silent_neurons_name_the_connection(pipe, solver):
    with pytest.raises(BuildError, match=r"out.*'activities' matrix is all zero"):
        solve(pipe, [problem(draw(gain=np.ones(60), bias=np.full(60, -5)), solver)])


def test_a_failure_in_the_background_is_raised_by_finish_and_not_by_close():
    def broken(message, arrays):
        raise OSError("no pipe")

    large = problem(draw(600), LstsqL2())
    with pytest.raises(OSError, match="no pipe"):
        solve(broken, [large])
    solves = Solves(broken, None)
    solves.add(*large, False)
    solves.close()
    assert "nefc solves" not in [thread.name for thread in threading.enumerate()]


def test_other_solvers_and_neurons_are_not_solvable():
    class Own(LstsqL2):
        pass

    class Renamed(nengo.LIF):
        pass

    solvers = [Own(), Lstsq(), Nnls(), LstsqL2(reg=0), LstsqL2(solver=SVD()), NnlsL2(reg=0.001)]
    for solver in [*solvers, LstsqL2nz(solver=Cholesky(transpose=True))]:
        assert not is_solvable(solver, nengo.LIF()), solver
    changed = [type("Changed", (nengo.LIFRate,), {name: lambda *_: 0})() for name in ("rates", "step", "current")]
    for neuron_type in [nengo.Izhikevich(), nengo.Direct(), *changed, *map(nengo.RegularSpiking, changed)]:
        assert not is_solvable(LstsqL2(), neuron_type), neuron_type
    assert is_solvable(LstsqL2(), Renamed())
