"""Starts `nengo -b nefc` on loopback, and talks to it as its page in a browser does."""

import contextlib
import json
import re
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import nengo
import numpy as np
import pytest
import websocket

import nefc

MODEL = """
import nengo

with nengo.Network() as model:
    stimulus = nengo.Node(0.5)
    a = nengo.Ensemble(50, 1, seed=1)
    nengo.Connection(stimulus, a)

def on_start(sim):
    with open("backend.txt", "w") as file:
        file.write(type(sim).__module__)
"""
LAYOUT = """
_viz_0 = nengo_gui.components.Value(a)
_viz_config[_viz_0].synapse = 0.05
_viz_1 = nengo_gui.components.Raster(a)
_viz_config[_viz_1].n_neurons = 50
_viz_2 = nengo_gui.components.Voltage(a)
_viz_3 = nengo_gui.components.Slider(stimulus)
"""
STEPS = 200
# Only a GUI that hangs waits this long.
PATIENCE_SECONDS = 60


class Page:
    def __init__(self, address, closing):
        response = build_opener(ProxyHandler({})).open(address)
        html = response.read().decode()
        cookie = response.headers["Set-Cookie"].split(";")[0]
        url = urlsplit(address)

        def connect(kind, index=0):
            uid = re.findall(rf"new Nengo\.{kind}\(.*?uid\W+(\d+)", html, re.DOTALL)[index]
            line = f"ws://{url.netloc}/viz_component?uid={uid}"
            socket = websocket.create_connection(line, PATIENCE_SECONDS, cookie=cookie, http_no_proxy=["*"])
            closing.callback(socket.shutdown)
            return socket

        self.control = connect("SimControl")
        self.graph = connect("NetGraph")
        self.value = connect("Value")
        self.voltage = connect("Value", 1)
        self.raster = connect("Raster")
        self.slider = connect("Slider")

    def values(self, steps):
        """Rows of time and value, for at least so many steps."""
        data = b""
        while len(data) < steps * 8:
            data += self.value.recv()
        return np.frombuffer(data, "<f4").reshape(-1, 2)


def wait_for(socket, words):
    while not isinstance(text := socket.recv(), str) or words not in text:
        assert text not in ("", "status:build_error")
    return text


@pytest.fixture
def open_page(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "model.py.cfg").write_text(LAYOUT)
    line = [sys.executable, "-u", "-c", "import nengo_gui; nengo_gui.main()"]
    line += "-b nefc --no-browser --port 0 --auto-shutdown 0 model.py".split()
    with (
        subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server,
        contextlib.ExitStack() as closing,
    ):
        closing.callback(server.kill)
        address = next(said.strip() for said in server.stdout if "http://" in said)

        def play():
            page = Page(address, closing)
            page.control.send("continue")
            wait_for(page.control, "status:running")
            return page

        yield play


@pytest.fixture(scope="module")
def wanted():
    """What Nengo gives for each plot."""
    script = {}
    exec(MODEL, script)
    a = script["a"]
    with script["model"] as model:
        probes = {
            "value": nengo.Probe(a, synapse=0.05),
            "spikes": nengo.Probe(a.neurons),
            "voltage": nengo.Probe(a.neurons[:5], "voltage"),
        }
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run_steps(2 * STEPS)
    return {name: sim.data[probe] for name, probe in probes.items()}


def assert_starts_as_in_nengo(page, wanted):
    # Nengo calls a new node at t = 0 to find its size, so each build gives a plot one such row.
    while not np.any(built := (rows := page.values(1))[:, 0] == 0):
        assert rows[-1, 0] < PATIENCE_SECONDS
    times, values = np.concatenate([rows[np.argmax(built) + 1 :], page.values(STEPS)])[:STEPS].T
    assert times == pytest.approx(0.001 * np.arange(1, STEPS + 1))
    # Rounding may move a spike by a step. That changes the value by about 0.002, of 0.5.
    assert values == pytest.approx(wanted["value"][:STEPS, 0], abs=0.005)


def test_the_plots_show_nengos_trace_and_the_slider_steers_it(open_page, wanted, tmp_path):
    page = open_page()
    assert_starts_as_in_nengo(page, wanted)
    assert (tmp_path / "backend.txt").read_text().startswith("nefc")

    counts = np.zeros(50)
    for _ in range(1 + STEPS):
        counts[np.frombuffer(page.raster.recv()[4:], "<u2")] += 1
    assert counts == pytest.approx(np.count_nonzero(wanted["spikes"][:STEPS], axis=0), abs=1)

    # The GUI takes rows from the probe while the model runs, so it may drop one or give it another's time.
    # It draws neuron i at a height of i.
    rows = []
    while (row := struct.unpack("<6f", page.voltage.recv()))[0] < 0.001 * STEPS:
        rows.append(row[1:] - np.arange(5))
    assert len(np.unique(rows, axis=0)) > STEPS / 4
    distances = np.abs(np.array(rows)[:, None] - wanted["voltage"]).max(axis=2)
    # The threshold is 1, and 32-bit rounding adds up over the steps.
    assert distances.min(axis=1).max() < 1e-3

    page.slider.send("0,-0.5")
    while (last := page.values(1)[-1])[1] > -0.45:
        assert last[0] < PATIENCE_SECONDS
    # 50 neurons decode to within a few hundredths.
    assert page.values(STEPS)[:, 1].mean() == pytest.approx(-0.5, abs=0.05)


def test_a_paused_page_shows_tuning_curves_and_holds_up_no_other(open_page, wanted):
    """The GUI pauses by sleeping inside a node."""
    first = open_page()
    first.values(1)
    first.control.send("pause")
    wait_for(first.control, "status:paused")
    first.graph.send(json.dumps({"act": "create_modal", "uid": "a", "conn_in_uids": [], "conn_out_uids": []}))
    assert "Firing rate" in wait_for(first.graph, "Tuning curves")
    assert_starts_as_in_nengo(open_page(), wanted)


def test_reset_starts_again(open_page, wanted):
    page = open_page()
    page.values(STEPS)
    page.control.send("reset")
    page.control.send("continue")
    assert_starts_as_in_nengo(page, wanted)


def test_the_menu_offers_nefc(open_page):
    page = open_page()
    page.control.send("config")
    assert re.search("selected>nefc<", wait_for(page.control, "sims:"))


@pytest.mark.parametrize("listens", [False, True])
def test_other_threads_may_read_probes_during_steps(listens):
    """Each voltage plot does so. A node that takes input makes nefc exchange values in every step."""
    with nengo.Network() as model:
        clock = nengo.Node(lambda t: t)
        doubled = nengo.Node(size_in=1)
        nengo.Connection(clock, doubled, transform=2, synapse=None)
        if listens:
            nengo.Connection(doubled, nengo.Node(lambda t, x: None, size_in=1))
        probe = nengo.Probe(doubled)

    def is_right(data):
        return np.allclose(data.ravel(), 0.002 * np.arange(1, len(data) + 1), rtol=1e-6)

    def read():
        while not sim.closed:
            assert is_right(sim.data[probe])

    interval = sys.getswitchinterval()
    # Threads then take turns often enough to meet inside any method.
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor() as threads, nefc.Simulator(model) as sim:
            readers = [threads.submit(read) for _ in range(2)]
            for _ in range(2000):
                sim.step()
    finally:
        sys.setswitchinterval(interval)
    for reader in readers:
        reader.result()
    assert len(sim.data[probe]) == 2000
    assert is_right(sim.data[probe])
