"""What nefc cannot compile runs in Python, beside the rest. Expected values are Nengo's, from the same seeded network."""

import nengo
import numpy as np
import pytest
from nengo.builder import Builder, Model, Operator, Signal
from nengo.builder.operator import Copy, ElementwiseInc, Reset
from nengo.dists import Choice, Uniform
from nengo.processes import Piecewise, WhiteNoise, WhiteSignal
from nengo.solvers import LstsqL2

import nefc


class Capped(nengo.RectifiedLinear):
    def step(self, dt, J, output):
        output[...] = np.clip(J, 0, 150)


class Jittery(nengo.synapses.Synapse):
    """It draws from the generator that the simulator gives it."""

    def make_state(self, shape_in, shape_out, dt, dtype=None, y0=None):
        return {"level": np.zeros(shape_out)}

    def make_step(self, shape_in, shape_out, dt, rng, state):
        def step(t, x):
            state["level"] += rng.uniform(0, 0.5) * (x - state["level"])
            return state["level"]

        return step


class Reversed(nengo.transforms.Transform):
    size_in = size_out = 2


@Builder.register(Reversed)
def build_reversed(model, transform, sig_in, decoders=None, encoders=None, rng=None):
    out = Signal(shape=2)
    model.add_op(Copy(sig_in, out, src_slice=[1, 0]))
    return out, None


class Fade(nengo.learning_rules.LearningRuleType):
    """The weights shrink in proportion to a modulator."""

    modifies = "decoders"

    def __init__(self):
        super().__init__(size_in=1)


@Builder.register(Fade)
def build_fade(model, fade, rule):
    modulator = model.sig[rule]["in"] = Signal(shape=1)
    model.add_op(Reset(modulator))
    model.add_op(Reset(model.sig[rule]["delta"]))
    shrink = Signal(-0.01 * model.sig[rule.connection]["weights"].initial_value)
    model.add_op(ElementwiseInc(shrink, modulator, model.sig[rule]["delta"]))


class Homeostasis(Operator):
    def __init__(self, activity, bias):
        super().__init__()
        self.sets, self.incs, self.reads, self.updates = [], [], [activity], [bias]

    def make_step(self, signals, dt, rng):
        def step():
            signals[self.updates[0]] -= 1e-4 * signals[self.reads[0]]

        return step


class Homeostatic(nengo.learning_rules.LearningRuleType):
    """Its builder reaches into the ensemble that the connection ends at."""

    modifies = "decoders"


@Builder.register(Homeostatic)
def build_homeostatic(model, kind, rule):
    signals = model.sig[rule.connection.post_obj.neurons]
    signals["bias"].readonly = False
    model.add_op(Homeostasis(signals["out"], signals["bias"]))


def chain(first=None, middle=None, link=None):
    """u → a → b → c, with options for a, for b and for the connection between them."""
    with nengo.Network(seed=3) as net:
        net.config[nengo.Ensemble].neuron_type = nengo.LIFRate()
        net.u = nengo.Node(WhiteSignal(1, 10, rms=0.3), size_out=2)
        net.a = nengo.Ensemble(40, 2, label="a", **(first or {}))
        net.b = nengo.Ensemble(30, 2, label="b", **(middle or {}))
        net.c = nengo.Ensemble(20, 2, label="c")
        nengo.Connection(net.u, net.a)
        net.link = nengo.Connection(net.a, net.b, label="link", **(link or {}))
        nengo.Connection(net.b, net.c, function=np.square)
        nengo.Connection(net.c, net.a, transform=0.2)
        nengo.Probe(net.b, synapse=0.02)
        nengo.Probe(net.c, synapse=0.02)
    return net


def with_probe(net, target, *args, **options):
    with net:
        nengo.Probe(target(net), *args, **options)
    return net


def learning(rule, attr=None, **options):
    with chain(options.pop("first", None), options.pop("middle", None), {"learning_rule_type": rule, **options}) as net:
        size = net.link.learning_rule.size_in
        if size:
            nengo.Connection(net.c[:size], net.link.learning_rule)
        nengo.Probe(net.link, "weights", sample_every=0.05)
        if attr:
            nengo.Probe(net.link.learning_rule, attr, sample_every=0.01)
    return net


def through_node(transform):
    with chain() as net:
        relay = nengo.Node(size_in=2)
        nengo.Connection(net.a, relay, synapse=None)
        nengo.Connection(relay, net.b, transform=transform, synapse=None)
    return net


def relayed_twice():
    """Operators in Python both add to a compiled node and read it, within one step."""
    with chain() as net:
        relay = nengo.Node(size_in=2)
        nengo.Connection(net.u, relay, transform=Reversed(), synapse=None)
        nengo.Connection(net.a, relay, synapse=None)
        nengo.Connection(relay, net.b, transform=Reversed(), synapse=None)
    return net


def two_rules():
    with learning(nengo.Voja(0.1)) as net:
        conn = nengo.Connection(net.c, net.b, solver=LstsqL2(weights=True), learning_rule_type=nengo.PES(1e-3))
        nengo.Connection(net.u, conn.learning_rule)
    return net


def rls_onto_neurons():
    with chain() as net:
        conn = nengo.Connection(net.a[0], net.b[0], solver=LstsqL2(weights=True), learning_rule_type=nengo.RLS())
        nengo.Connection(net.u[0], conn.learning_rule)
    return net


def hebbian_output():
    with chain() as net:
        options = {"transform": Uniform(0, 1e-5), "learning_rule_type": nengo.Oja()}
        nengo.Probe(nengo.Connection(net.a.neurons, net.b.neurons, **options))
    return net


def dead_gain():
    with chain(middle={"gain": np.arange(30.0), "bias": np.full(30, 2.0)}) as net:
        nengo.Connection(net.c, net.b, solver=LstsqL2(weights=True))
    return net


LOOSE = {"encoders": Uniform(-1, 1), "normalize_encoders": False}
REFRACTORY = nengo.LIF(initial_state={"refractory_time": Choice([0.02])})
CASES = {
    "neuron type Capped": lambda: chain(middle={"neuron_type": Capped()}),
    "synapse Jittery": lambda: chain(link={"synapse": Jittery()}),
    "synapse Jittery, in <Probe": lambda: with_probe(chain(), lambda net: net.c, synapse=Jittery()),
    "transform Reversed": lambda: through_node(Reversed()),
    "Reversed": relayed_twice,
    "rule Fade": lambda: learning(Fade()),
    "sets its signal 'bias'": lambda: learning(Homeostatic()),
    "'delta'": lambda: learning(nengo.PES(), "delta"),
    "RLS onto neurons": rls_onto_neurons,
    "probe of 'output'": hebbian_output,
    "'inv_gamma'": lambda: learning(nengo.RLS(), "inv_gamma"),
    "Triangle in a learning rule": lambda: learning(nengo.PES(pre_synapse=nengo.Triangle(0.005))),
    "with a Triangle": lambda: learning(nengo.Voja(), synapse=nengo.Triangle(0.005)),
    "not normalised": lambda: learning(nengo.Voja(), middle=LOOSE),
    "whose encoders learn": two_rules,
    "filtered or sliced": lambda: with_probe(learning(nengo.PES()), lambda net: net.link, "weights", synapse=0.01),
    "'output'": lambda: with_probe(chain(link={"solver": LstsqL2(weights=True)}), lambda net: net.link),
    "'refractory_time'": lambda: with_probe(
        chain(middle={"neuron_type": nengo.LIF()}), lambda net: net.b.neurons, "refractory_time"
    ),
    "start refractory": lambda: chain(middle={"neuron_type": REFRACTORY}),
    "amplitude": lambda: chain(middle={"neuron_type": nengo.RegularSpiking(nengo.LIFRate(amplitude=0.5))}),
    "length 0": lambda: chain(middle={"encoders": np.tri(30, 2, -1), "normalize_encoders": False}),
    "gain is 0": dead_gain,
    "Direct": lambda: chain(middle={"neuron_type": nengo.Direct(), "noise": WhiteNoise(scale=False)}),
    "too steep": lambda: chain(middle={"intercepts": [0.9999999, *np.linspace(-0.9, 0.9, 29)]}),
    "a limit of nefc": lambda: chain(
        link={"synapse": nengo.LinearFilter([0.5], [1] + [0] * 49 + [-0.5], analog=False)}
    ),
}


@pytest.mark.parametrize("said", CASES)
def test_it_runs_in_python_and_says_so_once(agree, said):
    net = CASES[said]()
    with pytest.warns(nefc.FallbackWarning, match=said) as caught:
        # Where neurons spike, rounding may move a spike by a step.
        agree(net, 5e-3 if net.b.neuron_type.spiking else 1e-3, strict=False)
    messages = [str(each.message) for each in caught if each.category is nefc.FallbackWarning]
    assert len(messages) == 1 and "<Ensemble 'c'>" not in messages[0].replace("of <Ensemble 'c'>", "").split("from")[0]
    with pytest.raises(nefc.UnsupportedError, match="Homeostatic" if "bias" in said else said):
        nefc.Simulator(net, strict=True)


class Shaky(nengo.Process):
    def make_step(self, shape_in, shape_out, dt, rng, state):
        return lambda t, x: x + rng.normal(0, 0.1, shape_out)


@pytest.mark.parametrize("has_input", [False, True])
@pytest.mark.parametrize("has_inner_probe", [False, True])
def test_unseeded_processes_get_nengos_numbers(agree, has_input, has_inner_probe):
    noise = WhiteNoise(nengo.dists.Gaussian(0, 0.3), scale=False)
    with chain(first={"noise": noise}) as net:
        with nengo.Network():
            level = nengo.Node(0.3)
            nengo.Probe(level, synapse=0.01 if has_inner_probe else None)
        with nengo.Network():
            nengo.Probe(nengo.Ensemble(10, 1, noise=noise).neurons)
            nengo.Probe(nengo.Node(WhiteNoise(seed=4)))
            nengo.Probe(nengo.Node(nengo.processes.FilteredNoise()))
        if has_input:
            node = nengo.Node(Shaky(), size_in=2, size_out=2)
            nengo.Connection(net.c, node)
            nengo.Probe(node)
    agree(net, 1e-3)


@pytest.mark.parametrize("dt", [0.001, 0.0007])
def test_a_piecewise_input_has_nengos_value_in_every_step(dt):
    pieces = {-1: 3, 0.0104: 1, 0.0105: 2, 0.02: np.sin, 0.0305: -1, 0.04: 0.5}
    with nengo.Network() as net:
        probes = [nengo.Probe(nengo.Node(Piecewise(dict(list(pieces.items())[k:])))) for k in range(5)]
    with nengo.Simulator(net, dt, progress_bar=False) as theirs, nefc.Simulator(net, dt) as ours:
        for sim in (theirs, ours):
            sim.run(0.06)
            sim.reset()
            sim.run(0.06)
    for probe in probes:
        assert np.array_equal(ours.data[probe], theirs.data[probe])


def test_nodes_are_called_in_nengos_order():
    calls = []
    with chain() as net:
        sinks = [nengo.Node(lambda t, x, k=k: calls.append(k), size_in=2) for k in range(3)]
        for k in range(3, 5):
            nengo.Node(lambda t, k=k: calls.append(k))
        for sink in reversed(sinks):
            nengo.Connection(net.a, sink)
    orders = []
    for sim in (nengo.Simulator(net, optimize=False, progress_bar=False), nefc.Simulator(net)):
        with sim:
            calls.clear()
            sim.run_steps(2)
        orders.append(list(calls))
    assert orders[0] == orders[1]


def test_a_blank_model_is_compiled_and_a_built_one_runs_in_python():
    net = chain()
    with nengo.Simulator(net, dt=0.002, progress_bar=False, optimize=False) as theirs:
        theirs.run(0.1)
    blank, built = Model(dt=0.002), Model(dt=0.002)
    built.build(net)
    with nefc.Simulator(net, model=blank, strict=True) as compiled:
        compiled.run(0.1)
    with pytest.warns(nefc.FallbackWarning, match="operators"), nefc.Simulator(None, seed=4, model=built) as whole:
        whole.run(0.1)
    with nefc.Simulator(None, model=blank, strict=True) as again:
        again.run(0.1)
    probe = net.probes[1]
    assert compiled.model is blank and len(blank.operators) == len(built.operators)
    assert np.array_equal(whole.data[probe], theirs.data[probe])
    # 32-bit rounding of values of up to 0.3.
    assert np.allclose(compiled.data[probe], theirs.data[probe], rtol=0, atol=1e-5)
    assert np.array_equal(again.data[probe], compiled.data[probe])
