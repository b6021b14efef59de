"""Expected values are Nengo's, from the same seeded network."""

import nengo
import numpy as np
import pytest
from nengo.processes import WhiteNoise, WhiteSignal
from nengo.solvers import LstsqL2, Nnls

import nefc


def channel(neurons=None, **ensemble):
    with nengo.Network(seed=3) as net:
        net.config[nengo.Ensemble].neuron_type = neurons or nengo.LIFRate()
        net.u = nengo.Node(lambda t: [0.6 * np.sin(30 * t), 0.4 * np.cos(20 * t)])
        net.a = nengo.Ensemble(40, 2, radius=1.3, **ensemble)
        net.b = nengo.Ensemble(30, 2, radius=0.9, **ensemble)
        nengo.Connection(net.u, net.a)
        nengo.Probe(net.b, synapse=0.02)
    return net


RATES = [
    nengo.LIFRate(0.03, 0.001, 0.5),
    nengo.AdaptiveLIFRate(0.1, 0.02, amplitude=2, initial_state={"adaptation": nengo.dists.Choice([0.3])}),
    nengo.RectifiedLinear(0.1),
    nengo.Sigmoid(),
    nengo.Tanh(),
    nengo.Direct(),
]
SPIKES = [
    nengo.LIF(min_voltage=-1, amplitude=0.5),
    nengo.AdaptiveLIF(0.1, 0.02),
    nengo.SpikingRectifiedLinear(2),
    nengo.RegularSpiking(nengo.Tanh(), amplitude=0.5),
    nengo.RegularSpiking(nengo.LIFRate()),
]


@pytest.mark.parametrize("neurons", RATES + SPIKES, ids=str)
def test_neuron_types(agree, neurons):
    with channel(neurons) as net:
        conn = nengo.Connection(net.a, net.b, function=lambda x: [x[0] * x[1], x[0]], transform=[[0, 1], [2, 0]])
        nengo.Probe(net.a if isinstance(neurons, nengo.Direct) else net.a.neurons, synapse=0.02)
    # Rounding may move a spike by a step.
    theirs, ours = agree(net, 5e-3 if neurons.spiking else 2e-4)
    if not isinstance(neurons, nengo.Direct):
        assert np.array_equal(ours.data[net.a].encoders, theirs.data[net.a].encoders)
        wanted = theirs.data[conn]
        assert np.allclose(ours.data[conn].weights, wanted.weights, atol=1e-3 * np.abs(wanted.weights).max())
        assert np.allclose(ours.data[conn].solver_info["rmses"], wanted.solver_info["rmses"], rtol=1e-3)


def test_izhikevich(agree):
    with nengo.Network(seed=1) as net:
        a = nengo.Ensemble(3, 1, neuron_type=nengo.Izhikevich(), gain=np.ones(3), bias=[5, 10, 20])
        for attr in ("voltage", "recovery", "output"):
            nengo.Probe(a.neurons, attr)
    agree(net, 1e-3, 0.1)


@pytest.mark.parametrize("kind, variance", [(nengo.PoissonSpiking, 2.5), (nengo.StochasticSpiking, 0.25)])
def test_random_spikes_have_their_distribution(kind, variance):
    with nengo.Network(seed=1) as net:
        a = nengo.Ensemble(
            100, 1, neuron_type=kind(nengo.RectifiedLinear()), gain=np.ones(100), bias=np.full(100, 2500)
        )
        probe = nengo.Probe(a.neurons)
    with nefc.Simulator(net) as sim:
        sim.run(1)
    counts = sim.data[probe] * sim.dt
    # Four standard errors of 100,000 counts. Independent neurons' variances add.
    assert counts.mean() == pytest.approx(2.5, abs=0.02)
    assert counts.var() == pytest.approx(variance, rel=0.02)
    assert counts.sum(axis=1).var() == pytest.approx(100 * variance, rel=0.2)


SYNAPSES = [
    None,
    0,
    0.02,
    nengo.Alpha(0.004),
    nengo.Triangle(0.008),
    nengo.LinearFilter([0.5, 10], [1, 40]),
    nengo.LinearFilter([1], [0.01, 1], method="euler"),
    nengo.LinearFilter([0.2, 0.1], [1, -0.9, 0.2], analog=False),
]


@pytest.mark.parametrize("synapse", SYNAPSES, ids=str)
def test_synapses_and_what_probes_see_of_them(agree, synapse):
    with channel() as net:
        conn = nengo.Connection(net.a[::-1], net.b, synapse=synapse)
        nengo.Probe(conn, "output")
        nengo.Probe(conn, "output", synapse=0.01)
        nengo.Probe(conn, "input")
        nengo.Probe(net.a[1], synapse=synapse, sample_every=0.0025)
        nengo.Probe(net.b, "input", sample_every=0.003)
    agree(net)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize(
    "solver",
    [LstsqL2(reg=0.02), LstsqL2(weights=True), nengo.solvers.LstsqL2nz(weights=True), Nnls(weights=True)],
    ids=str,
)
def test_solvers_neurons_and_noise(agree, solver, normalize):
    noise = WhiteNoise(nengo.dists.Gaussian(0, 0.2), scale=False)
    with channel(encoders=nengo.dists.Uniform(-1, 1), normalize_encoders=normalize, noise=noise) as net:
        nengo.Connection(net.a[0], net.b[1], solver=solver, transform=nengo.dists.Uniform(0.5, 1))
        nengo.Connection(net.a, net.b, eval_points=nengo.dists.Uniform(-0.5, 0.5))
        nengo.Connection(net.a.neurons[:3], net.b.neurons[[4, 1, 4]], transform=1e-3)
        nengo.Connection(net.u, net.b.neurons, transform=nengo.Sparse((30, 2), [[3, 1], [7, 0]], [0.5, -2]))
        nengo.Probe(net.b.neurons, "input")
    agree(net, 1e-3)


@pytest.mark.parametrize("kind", [nengo.Convolution, nengo.ConvolutionTranspose])
def test_convolution(agree, kind):
    conv = kind(3, (5, 4, 2), kernel_size=(3, 2), strides=(2, 1), padding="same")
    with nengo.Network(seed=1) as net:
        out = nengo.Node(size_in=conv.size_out)
        nengo.Connection(nengo.Node(WhiteSignal(1, 20), size_out=conv.size_in), out, transform=conv)
        nengo.Probe(out)
    agree(net)


RULES = [
    nengo.PES(1e-3, nengo.Alpha(0.003)),
    nengo.RLS(1e-2),
    nengo.BCM(1e-8),
    nengo.Oja(1e-5, beta=0.5),
    nengo.Voja(0.1),
]
FORMS = [
    (rule, form)
    for rule in RULES
    for form in ("decoders", "solver", "python solver", "neurons")
    if form == "decoders"
    and rule.modifies != "weights"
    or form != "decoders"
    and isinstance(rule, nengo.PES | nengo.BCM | nengo.Oja)
]


@pytest.mark.parametrize("rule, form", FORMS, ids=str)
def test_learning(agree, rule, form):
    with channel(nengo.LIFRate(amplitude=0.7)) as net:
        if form == "neurons":
            conn = nengo.Connection(net.a.neurons, net.b.neurons, transform=nengo.dists.Uniform(0, 1e-5))
        else:
            solver = nengo.solvers.LstsqL2nz if form == "python solver" else LstsqL2
            conn = nengo.Connection(net.a, net.b, solver=solver(weights=form != "decoders"))
        conn.learning_rule_type = rule
        if isinstance(rule, nengo.PES | nengo.RLS):
            nengo.Connection(net.u, conn.learning_rule, transform=0.02)
        nengo.Probe(conn, "weights", sample_every=0.05)
        for attr in set(rule.probeable) - {"delta", "inv_gamma"}:
            nengo.Probe(conn.learning_rule, attr)
            if attr != "scaled_encoders":
                nengo.Probe(conn.learning_rule, attr, synapse=0.005)
    agree(net, 1e-3)


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_python_in_the_loop(agree, backend):
    with channel() as net:
        plant = nengo.Node(lambda t, x: np.tanh(x) + t, size_in=2)
        nengo.Connection(net.a, plant)
        nengo.Connection(plant, net.b, function=lambda x: x[::-1], synapse=None)
        nengo.Connection(net.u[0], net.b[1], function=np.square)
        nengo.Connection(nengo.Node([0.3]), net.a[0], function=np.negative)
        nengo.Connection(net.b, net.a, transform=0.3)
    agree(net, backend=backend, threads=1)
