"""`sim.signals`, and pickles. The same script is run in both simulators, and Nengo gives the expected values."""

import copy
import pickle

import nengo
import numpy as np
import pytest
from nengo.solvers import LstsqL2

import nefc


def drive(t):
    return [0.6 * np.sin(30 * t), 0.4]


def squash(t, x):
    return np.tanh(x)


def network(neurons=None, loop=False, **link):
    with nengo.Network(seed=3) as net:
        net.config[nengo.Ensemble].neuron_type = neurons or nengo.LIFRate(amplitude=0.8)
        net.level = nengo.Node([0.1, -0.2])
        net.a, net.b = nengo.Ensemble(40, 2, radius=1.2), nengo.Ensemble(30, 2)
        net.unread = nengo.Ensemble(10, 2)
        relay = nengo.Node(size_in=2)
        nengo.Connection(nengo.Node(drive), relay, synapse=0.02)
        net.scaled = nengo.Connection(relay, net.a, transform=0.9, synapse=None)
        nengo.Connection(net.level, net.a)
        nengo.Connection(net.b, net.unread)
        net.gate = nengo.Connection(net.level[0], net.b.neurons, transform=-np.ones((30, 1)), synapse=0.03)
        ends = (net.a.neurons, net.b.neurons) if link.pop("direct", False) else (net.a, net.b)
        net.link = nengo.Connection(*ends, synapse=0.02, **link)
        if net.link.learning_rule is not None and net.link.learning_rule.size_in == 2:
            nengo.Connection(net.b, net.link.learning_rule)
        if loop is not False:
            plant = nengo.Node(squash, size_in=2)
            nengo.Connection(net.b, plant, synapse=loop)
            nengo.Connection(plant, net.a, transform=0.3)
        net.probe = nengo.Probe(net.b, synapse=0.01)
        net.weights = nengo.Probe(net.link, "weights", sample_every=0.02)
    return net


def same_in_both(net, script, share=3e-4):
    """The default share covers 32-bit rounding."""
    results = []
    for sim in (nengo.Simulator(net, optimize=False, progress_bar=False), nefc.Simulator(net, strict=True)):
        with sim:
            results.append([*script(sim, lambda obj, key, sim=sim: sim.signals[sim.model.sig[obj][key]])])
            results[-1].append(sim.data[net.probe])
    for wanted, got in zip(*results, strict=True):
        assert got.shape == wanted.shape and np.any(wanted)
        assert np.linalg.norm(got - wanted) <= share * np.linalg.norm(wanted)


FULL = {"solver": LstsqL2(weights=True)}
DIRECT = {"direct": True, "transform": nengo.dists.Uniform(0, 1e-4)}
LINKS = {
    "decoders": {"function": np.square, "transform": [[0, 1], [2, 0]]},
    "weights": FULL,
    "neurons": DIRECT,
    "pes": {"learning_rule_type": nengo.PES(1e-3)},
    "pes on weights": {**FULL, "learning_rule_type": nengo.PES(1e-3)},
    "pes on neurons": {**DIRECT, "learning_rule_type": nengo.PES(1e-4)},
    "rls": {"learning_rule_type": nengo.RLS()},
    "oja": {**FULL, "learning_rule_type": nengo.Oja(1e-6)},
    "bcm on neurons": {**DIRECT, "learning_rule_type": nengo.BCM(1e-10)},
    "voja": {"learning_rule_type": nengo.Voja(0.01)},
}
TARGETS = {
    "bias": lambda net: (net.b.neurons, "bias"),
    "encoders": lambda net: (net.b, "encoders"),
    "weights": lambda net: (net.link, "weights"),
    "gate": lambda net: (net.gate, "weights"),
    "scalar": lambda net: (net.scaled, "weights"),
    "constant": lambda net: (net.level, "out"),
}
PAIRS = [*((link, "weights") for link in LINKS), *(("decoders", target) for target in TARGETS), ("voja", "encoders")]


@pytest.mark.parametrize("link, target", dict.fromkeys(PAIRS))
def test_writes_between_runs(link, target):
    net = network(**LINKS[link])

    def script(sim, signal):
        sim.run(0.05)
        values = signal(*TARGETS[target](net))
        first = values.copy()
        values.setflags(write=True)
        for new in (first * np.random.RandomState(0).uniform(0, 2, first.shape), 0, first):
            values[...] = new
            sim.run(0.03)
            yield values.copy() + first
        values *= 0.5
        sim.step()
        yield from (sim.data[net.probe], sim.data[net.weights])
        sim.reset()
        sim.run(0.03)
        yield values.copy()

    same_in_both(net, script)


@pytest.mark.parametrize("loop", [False, 0.01, None])
def test_reads_and_writes_of_state(loop):
    net = network(nengo.AdaptiveLIF(), loop)
    places = [(net.b, "in"), (net.a.neurons, "in"), (net.a.neurons, "out"), (net.unread.neurons, "voltage")]

    def script(sim, signal):
        yield signal(net.a.neurons, "voltage").copy()
        sim.run(0.03)
        yield from (signal(*place).copy() for place in places)
        adaptation = signal(net.a.neurons, "adaptation")
        adaptation += 0.5
        signal(net.b.neurons, "voltage")[...] = 0.9
        refractory = signal(net.a.neurons, "refractory_time")
        yield np.where(refractory > sim.dt, refractory, 0)
        refractory[...] = 0
        sim.run(0.02)
        yield adaptation.copy()
        yield sim.signals[sim.model.sig[net.b.neurons]["voltage"][3:20]].copy()
        yield sim.signals[sim.model.time].copy()

    # Spiking neurons amplify rounding, through the times of their spikes.
    same_in_both(net, script, 2e-3)


@pytest.mark.parametrize("after_step", [False, True])
def test_a_node_reads_and_writes_within_a_run(after_step):
    seen = []
    with network(learning_rule_type=nengo.PES(1e-3)) as net:

        def lesion(t):
            weights = net.signal(net.link, "weights")
            seen.append(weights.copy())
            np.clip(weights, -5e-4, 5e-4, out=weights)
            net.signal(net.a.neurons, "bias").setflags(write=True)
            net.signal(net.a.neurons, "bias")[...] -= 0.1
            if 0.0195 < t < 0.0205:
                net.signal(net.level, "out")[...] = 0.7

        def look(t, x):
            seen.append(np.resize(net.signal(net.b.neurons, "out") * 1e-5, (2, 40)))

        node = nengo.Node(look if after_step else lesion, size_in=2 * after_step, size_out=0)
        if after_step:
            nengo.Connection(net.b, node, synapse=None)

    def script(sim, signal):
        seen.clear()
        net.signal = signal
        sim.run(0.02)
        signal(net.level, "out")[...] = -0.4
        sim.run(0.02)
        yield np.array(seen)

    same_in_both(net, script)


def test_a_network_that_changes_after_the_build_leaves_the_simulator_alone():
    net = network(transform=0.5)
    with nengo.Simulator(net, progress_bar=False) as theirs, nefc.Simulator(net) as ours:
        net.link.transform, net.a.radius, net.level.output = -1, 2, [5, 5]
        # The decoders are solved from 32-bit rates.
        assert np.allclose(ours.data[net.link].weights, theirs.data[net.link].weights, rtol=0, atol=1e-6)
        assert ours.data[net.link].solver_info["rmses"] == pytest.approx(
            theirs.data[net.link].solver_info["rmses"], 1e-3
        )
        assert ours.signals[ours.model.sig[net.level]["out"]].tolist() == [0.1, -0.2]
        with pytest.raises(nefc.UnsupportedError, match="network has changed"):
            pickle.dumps(ours)


@pytest.mark.parametrize("key, said", [("refractory_time", "making neurons refractory"), ("bias", "not finite")])
def test_what_cannot_be_done_is_refused(key, said):
    net = network(nengo.LIF())
    with nefc.Simulator(net) as sim, pytest.raises(nefc.UnsupportedError, match=said):
        sim.signals[sim.model.sig[net.a.neurons][key]] = np.inf if key == "bias" else 1
        sim.step()


class Leaky(nengo.LIF):
    def step(self, dt, J, output, voltage, refractory_time):
        super().step(dt, 0.9 * J, output, voltage, refractory_time)


@pytest.mark.parametrize("neurons", [nengo.LIF(), Leaky()], ids=type)
@pytest.mark.parametrize("loop", [False, 0.01, None])
def test_a_pickled_simulator_goes_on_as_the_original_does(neurons, loop):
    net = network(neurons, loop, learning_rule_type=nengo.PES())
    net.seed = None
    with nefc.Simulator(net) as sim:
        sim.run(0.03)
        bias = sim.signals[sim.model.sig[net.a.neurons]["bias"]]
        bias.setflags(write=True)
        bias += 0.5
        sim.run(0.02)
        sim.signals[sim.model.sig[net.level]["out"]] = 0.3
        with pickle.loads(pickle.dumps(sim)) as twin:
            sim.run(0.05)
            twin.run(0.05)
    probe = twin.model.toplevel.probe
    assert twin.n_steps == 100 and np.any(sim.data[net.probe])
    assert np.array_equal(twin.data[probe], sim.data[net.probe])
    closed = copy.deepcopy(twin)
    assert closed.closed and np.array_equal(closed.data[closed.model.toplevel.probe], sim.data[net.probe])
    assert np.array_equal(closed.trange(), sim.trange())
    own, data = pickle.loads(pickle.dumps((net, sim.data)))
    assert np.array_equal(data[own.probe], sim.data[net.probe])
    assert np.array_equal(data[own.link].weights, sim.data[net.link].weights)
