import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { serveView } from "../../../src/tools/viewer/server/serve.ts";
import { workspace } from "../../helpers/files.ts";

/** Plays the page's part. `rows(id)` gives a panel's samples of the present run as [step, ...values]. */
export async function connect(url, { acknowledge = true } = {}) {
  const socket = new WebSocket(url.replace("http", "ws").replace("/?", "/socket?"));
  const last = {};
  const feeds = new Map();
  const samples = [];
  const send = (message) => socket.send(JSON.stringify(message));
  socket.on("message", (data, isBinary) => {
    if (isBinary) {
      const { buffer } = Uint8Array.from(data);
      const [id, run, first, count] = new Int32Array(buffer, 0, 4);
      const values = new Float32Array(buffer, 16);
      const { every, width, ideal } = feeds.get(id).feed;
      const stride = ideal ? 2 * width : width;
      if (values.length !== count * stride) throw new Error(`the samples of panel ${id} do not fit its feed`);
      for (let k = 0; k < count; k++)
        samples.push({ id, run, row: [first + k * every, ...values.subarray(k * stride, (k + 1) * stride)] });
      if (acknowledge) send({ type: "taken" });
      return;
    }
    const message = JSON.parse(data);
    last[message.type] = message;
    if (message.type === "feed") feeds.set(message.id, message);
  });
  const until = async (holds) => {
    while (!holds()) await once(socket, "message");
  };
  const ask = async (message, type) => {
    last[type] = undefined;
    send(message);
    await until(() => last[type]);
    return last[type];
  };
  /** The server answers in order, so this waits until it has dealt with a message. */
  const tell = (message) => {
    send(message);
    return ask({ type: "details", path: "" }, "details");
  };
  await until(() => last.problems);
  return {
    socket,
    last,
    feeds,
    send,
    until,
    ask,
    tell,
    show: (...panels) => tell({ type: "panels", panels: [...panels.entries()] }),
    rows: (id) => samples.filter((each) => each.id === id && each.run === last.state.run).map(({ row }) => row),
    async steps(count) {
      for (let k = 1; k < count; k++) send({ type: "step" });
      await tell({ type: "step" });
    },
  };
}

export async function viewing(text, files = {}, options = {}) {
  const space = workspace({ "spec.yaml": text, ...files });
  const faults = [];
  const onFault = (error) => faults.push(error);
  const server = await serveView(space.path("spec.yaml"), { threads: 1, cache: false, onFault, ...options });
  onTestFinished(async () => {
    await server.close();
    if (faults.length > 0) throw faults[0];
  });
  return { ...space, server, page: await connect(server.url, options) };
}
