// The pendulum of module.yaml, with this program in charge of the loop. Run it with: node examples/closed-loop.mjs

import { fileURLToPath } from "node:url";
import { compile } from "nefc";
import pendulum from "./modules/pendulum.mjs";

const model = await compile({
  inputs: { sensed: [0, 0] },
  networks: { brain: { use: fileURLToPath(new URL("parts/controller.yaml", import.meta.url)) } },
  connections: [{ pre: "sensed", post: "brain.input" }],
  probes: { torque: "brain.output" },
});
const sim = await model.start();
const plant = pendulum({ dt: model.dt, params: {} });

let state = [0, 0];
while (sim.time < 3) {
  sim.setInput("sensed", state);
  const { torque } = await sim.run(model.dt);
  state = plant.step(sim.time, torque.data);
}
await sim.close();
console.log(`after ${sim.time} s the angle is ${state[0].toFixed(3)}; the goal was 0.6`);
