import sys
import time

import nengo
import numpy as np
import pytest
from nengo.exceptions import BuildError, SimulationError
from nengo.utils.progress import ProgressBar

import nefc
from nefc.pipe.process import MESSAGE, RETURN, RUN, Process
from nefc.running import progress
from nefc.running.stepping import BLOCK_SECONDS, FIRST_BLOCK


def network_of(function, size_in=0):
    with nengo.Network(seed=0) as net:
        net.node = nengo.Node(function, size_in=size_in, size_out=1)
        net.probe = nengo.Probe(net.node)
    return net


def test_nodes_are_never_evaluated_past_the_run():
    seen, level = [], [1.0]
    net = network_of(lambda t: seen.append(t) or level[0])
    with nefc.Simulator(net) as sim:
        sim.run(0.3)
        level[0] = 2.0
        sim.step()
    assert np.array_equal(seen, sim.trange())
    assert sim.data[net.probe][-2:, 0].tolist() == [1, 2]


def test_a_node_sees_what_a_node_with_input_did_in_the_step_before():
    state = [0.0]
    with network_of(lambda t: state[0] + 1) as net:
        sink = nengo.Node(lambda t, x: state.__setitem__(0, x[0]), size_in=1)
        nengo.Connection(net.node, sink, synapse=None)
    state[0] = 0.0
    with nefc.Simulator(net) as sim:
        sim.run_steps(4)
    assert sim.data[net.probe].ravel().tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_in_a_node_comes_through_and_keeps_the_steps_before(kind):
    def fragile(t, x):
        if t > 0.0105:
            raise kind
        return t

    net = network_of(fragile, 1)
    with nefc.Simulator(net) as sim:
        with pytest.raises(kind):
            sim.run(1)
        assert (sim.n_steps, len(sim.data[net.probe])) == (10, 10)
        sim.reset()
        sim.run(0.005)


@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt])
def test_an_exception_in_a_node_evaluated_ahead_keeps_the_steps_before(kind):
    def fragile(t):
        if t > (FIRST_BLOCK + 5.5) * 0.001:
            raise kind
        return t

    with network_of(fragile) as net:
        filtered = nengo.Probe(net.node, synapse=0.01)
    with nefc.Simulator(net) as sim:
        with pytest.raises(kind):
            sim.run(1)
        assert np.array_equal(sim.data[net.probe].ravel(), 0.001 * np.arange(1, FIRST_BLOCK + 6))
        assert sim.data[filtered].shape == (FIRST_BLOCK + 5, 1)
        sim.reset()
        sim.run(0.005)
        assert sim.n_steps == 5


def test_slow_blocks_do_not_grow_from_run_to_run():
    class Steps(ProgressBar):
        def __init__(self):
            self.seen = set()

        def update(self, progress):
            self.seen.add(progress.n_steps)

    # Sleeping makes every block longer than BLOCK_SECONDS, on any machine.
    net = network_of(lambda t, x: time.sleep(BLOCK_SECONDS / FIRST_BLOCK) or 0, size_in=1)
    bar = Steps()
    with nefc.Simulator(net) as sim:
        sim.run_steps(FIRST_BLOCK)
        sim.run_steps(3 * FIRST_BLOCK, progress_bar=bar)
    assert bar.seen == {FIRST_BLOCK, 2 * FIRST_BLOCK, 3 * FIRST_BLOCK}


def test_an_error_in_nefc_is_an_exception():
    with network_of(1) as net:
        loop = nengo.Node(size_in=1, label="loop")
        nengo.Connection(net.node, loop)
        nengo.Connection(loop, loop, transform=1e6)
        nengo.Probe(loop)
    with nefc.Simulator(net) as sim, pytest.raises(SimulationError, match="loop.*not finite"):
        sim.run(1)
    with pytest.raises(BuildError, match='no backend "fpga"'):
        nefc.Simulator(net, backend="fpga")


def test_a_failure_in_nefc_takes_back_what_python_sampled_ahead():
    with network_of(lambda t: 1e38 if t > 0.0105 else t) as net:
        huge = nengo.Node(size_in=1, label="huge")
        nengo.Connection(net.node, huge, transform=10, synapse=None)
        probe = nengo.Probe(huge)
    with nefc.Simulator(net) as sim:
        with pytest.raises(SimulationError, match="huge.*not finite at t = 0.011"):
            sim.run(1)
        assert (sim.n_steps, len(sim.data[net.probe]), len(sim.data[probe])) == (10, 10, 10)


@pytest.mark.parametrize("size_in", [0, 1])
@pytest.mark.parametrize("value, said", [(None, "non-finite"), (np.inf, "non-finite"), ("1", "type"), ([1, 2], "type")])
def test_a_bad_value_from_a_node_is_named(size_in, value, said):
    with nefc.Simulator(network_of(lambda t, *x: value if t > 0.0025 else 0, size_in)) as sim:
        with pytest.raises(SimulationError, match=f"{said}.* at t = 0.003"):
            sim.run(0.01)
        assert sim.n_steps == 2


def looking_network(synapse, seen):
    """A node notes what it sees of the simulator. "none" gives it no input."""
    with nengo.Network(seed=1) as net:
        a = nengo.Ensemble(20, 1, neuron_type=nengo.LIFRate())
        probe = nengo.Probe(a, synapse=0.005, sample_every=0.002)

        def look(t, *x):
            sim = net.sim
            seen.append((t, sim.time, sim.n_steps, len(sim.data[probe]), np.sum(sim.data[probe])))
            return 20 * t

        node = nengo.Node(look, size_in=int(synapse != "none"), size_out=1)
        nengo.Connection(node, a)
        if synapse != "none":
            nengo.Connection(a, node, synapse=synapse)
    return net


@pytest.mark.parametrize("synapse", ["none", 0.005, None])
def test_a_node_sees_the_simulator_as_in_nengo(synapse):
    seen = {nengo.Simulator: [], nefc.Simulator: []}
    for kind, own in seen.items():
        net = looking_network(synapse, own)
        with kind(net, progress_bar=False) as net.sim:
            net.sim.run(0.02)
            net.sim.step()
    # The sums are of 32-bit samples of up to 0.3.
    assert np.allclose(seen[nefc.Simulator], seen[nengo.Simulator], rtol=0, atol=1e-5)
    assert seen[nefc.Simulator][-1][-1] > 0.1


def frames_sent(monkeypatch, net, steps=5):
    """The kinds of frame that go to nefc in each call of `step`."""
    kinds, send = [], Process.send
    with nefc.Simulator(net) as sim:
        monkeypatch.setattr(Process, "send", lambda self, kind, *rest: kinds.append(kind) or send(self, kind, *rest))
        monkeypatch.setattr(Process, "send_message", lambda *_: kinds.append(MESSAGE))
        for _ in range(steps):
            sim.step()
        monkeypatch.undo()
    assert kinds == kinds[: len(kinds) // steps] * steps
    return kinds[: len(kinds) // steps]


@pytest.mark.parametrize("synapse, feeds, wanted", [(0.005, True, []), (None, False, []), (None, True, [RETURN])])
def test_a_step_is_one_exchange_where_the_graph_allows(monkeypatch, synapse, feeds, wanted):
    with network_of(np.sin) as net:
        a = nengo.Ensemble(20, 1)
        nengo.Connection(net.node, a)
        for _ in range(6):
            node = nengo.Node(lambda t, x: x, size_in=1)
            nengo.Connection(a, node, synapse=synapse)
            if feeds:
                nengo.Connection(node, a, transform=0.1)
    assert frames_sent(monkeypatch, net) == [RUN, *wanted]


def test_a_subclass_has_its_own_step_called():
    class Counting(nefc.Simulator):
        count = 0

        def step(self):
            self.count += 1
            super().step()

    with Counting(network_of(1)) as sim:
        sim.run(0.01)
    assert sim.count == sim.n_steps == 10


def test_a_script_can_empty_a_probe_as_in_nengo():
    with network_of(lambda t: t) as net:
        filtered = nengo.Probe(net.node, synapse=0)
    with nefc.Simulator(net) as sim:
        sim.run_steps(3)
        first = sim.data[filtered]
        sim.step()
        del sim.data.raw[filtered][:]
        sim._sim_data[net.probe] = []
        sim.step()
        assert sim.data[net.probe].tolist() == [[0.005]]
        assert sim.data[filtered] == pytest.approx(0.004)
        assert first.ravel() == pytest.approx([0, 0.001, 0.002])


def test_a_reset_gives_random_spikes_a_new_trial():
    with nengo.Network(seed=1) as net:
        probe = nengo.Probe(nengo.Ensemble(20, 1, neuron_type=nengo.PoissonSpiking(nengo.LIFRate())).neurons)
    with nefc.Simulator(net) as sim:
        counts = []
        for seed in [*range(30), 0, None]:
            sim.reset(seed=seed)
            sim.run(0.2)
            counts.append(sim.data[probe].sum(axis=0) * sim.dt)
    assert np.array_equal(counts[30], counts[0]) and not np.array_equal(counts[31], counts[0])
    # A Poisson count's variance is its mean. About 300 counts estimate it to 8 %.
    assert np.var(counts[:30], axis=0, ddof=1).sum() == pytest.approx(np.mean(counts[:30], axis=0).sum(), rel=0.3)


def test_a_long_build_shows_a_bar_in_a_terminal_and_a_short_one_does_not(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 1e6)
    nefc.Simulator(network_of(1)).close()
    assert capsys.readouterr().out == ""
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    nefc.Simulator(network_of(1)).close()
    assert "Build finished" in capsys.readouterr().out


FRAME = "import sys, struct; text = {!r}; sys.stdout.buffer.write(struct.pack('<IIII', 0, 0, len(text), 0) + text + bytes(8))"


@pytest.mark.parametrize(
    "code, said",
    [
        (FRAME.format(b'{"type": "hello", "version": "0.0.1"}'), "version 0.0.1.*NEFC_BIN"),
        (FRAME.format(b"[]"), "NEFC_BIN"),
        ("import sys; sys.exit('unknown command')", "(?s)unknown command.*NEFC_BIN"),
        ("print('Welcome to something else')", "NEFC_BIN"),
    ],
)
def test_another_nefc_is_named(monkeypatch, tmp_path, code, said):
    script = tmp_path / "nefc"
    script.write_text(f"#!{sys.executable}\n{code}")
    script.chmod(0o755)
    monkeypatch.setenv("NEFC_BIN", str(script))
    with pytest.raises(nefc.InstallationError, match=said):
        nefc.Simulator(network_of(1))


@pytest.mark.parametrize("variable, said", [("NEFC_BIN", "no such file"), ("PATH", "install Node")])
def test_what_is_missing_is_named(monkeypatch, tmp_path, variable, said):
    monkeypatch.setenv(variable, str(tmp_path / "nowhere"))
    with pytest.raises(nefc.InstallationError, match=said):
        nefc.Simulator(network_of(1))
