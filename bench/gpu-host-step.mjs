// Prints the host's CPU time for a step on WebGPU, in microseconds. Dawn's null backend does no GPU work, so this
// is the least that a step can cost on any GPU.
// Usage: node gpu-host-step.mjs LIBRARY SPEC, where LIBRARY is the dist/index.js of some version of nefc.

import { pathToFileURL } from "node:url";
import { create } from "webgpu";

const [library, spec] = process.argv.slice(2);
const { compile } = await import(pathToFileURL(library).href);
const dawn = create(["backend=null"]);
const MAP_READ = 1;

/** The null device leaves buffers at 0, which would read as a non-finite value in step 0. */
function withNoFaults(device) {
  const createBuffer = device.createBuffer.bind(device);
  device.createBuffer = (wanted) => {
    const buffer = createBuffer(wanted);
    if (!(wanted.usage & MAP_READ)) return buffer;
    const getMappedRange = buffer.getMappedRange.bind(buffer);
    buffer.getMappedRange = () => {
      const range = getMappedRange();
      new Uint32Array(range).fill(0).fill(0xffffffff, 0, 2);
      return range;
    };
    return buffer;
  };
  return device;
}

const gpu = {
  async requestAdapter(options) {
    const adapter = await dawn.requestAdapter(options);
    const requestDevice = async (wanted) => withNoFaults(await adapter.requestDevice(wanted));
    return { limits: adapter.limits, features: adapter.features, requestDevice };
  },
};

// V8 compiles the hot functions during the first run, on threads whose time would count too.
const sim = await (await compile(spec, { threads: 1 })).start({ backend: "webgpu", gpu });
await sim.run(5);
const [before, steps] = [process.cpuUsage(), sim.steps];
await sim.run(10);
const { user, system } = process.cpuUsage(before);
console.log((user + system) / (sim.steps - steps));
await sim.close();
process.exit();
