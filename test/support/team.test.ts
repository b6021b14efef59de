import { expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { CONTROL_BYTES } from "../../src/support/threads/control.ts";
import { defineProtocol } from "../../src/support/threads/protocol.ts";
import { Team } from "../../src/support/threads/team.ts";
import { atomic, either, i32, loopWhile } from "../../src/support/wasm/code.ts";
import { createHeap } from "../../src/support/wasm/memory.ts";
import { ModuleBuilder } from "../../src/support/wasm/module.ts";
import { example, workspace } from "../helpers/files.ts";

/** A team whose leader waits in its first slice until the worker has begun one, in which it does `fate`. */
async function doomedTeam(fate) {
  const module = new ModuleBuilder();
  const begun = CONTROL_BYTES;
  const task = (_frame, _kind, _a, _b, _slice, _slices, thread) =>
    either(thread, [atomic.store(begun, 1), fate], loopWhile(i32.eqz(atomic.load(begun))));
  defineProtocol(module, module.define(6, task));
  const team = await Team.start(module.encode(), createHeap(begun + 64), 2);
  await team.whenStarted();
  team.post(0, 0, 0);
  return team;
}

test("a worker that crashes in a slice ends the job with an error", async () => {
  const team = await doomedTeam(i32.store(-8, 0));
  await expect(team.join()).rejects.toThrow(/a worker thread died/);
  team.close();
});

test("a worker that is killed in a slice ends the job with an error", async () => {
  const team = await doomedTeam(loopWhile(atomic.load(CONTROL_BYTES)));
  const joined = team.join();
  await team.workers[0].worker.terminate();
  await expect(joined).rejects.toThrow(/a worker thread died/);
  team.close();
});

test("a small model starts no worker", async () => {
  expect((await (await compile(example("channel"))).start({ threads: 8 })).threads).toBe(1);
});

test("a program that never closes a threaded simulator still exits", () => {
  const program = `
    import { compile } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
    const model = await compile({ fixed_seed: 1, ensembles: { a: { neurons: 50, length: 1000 } }, probes: { a: "a" } });
    console.log((await (await model.start({ threads: 2 })).run(0.01)).a.time.length);`;
  expect(workspace().node("--input-type=module", "-e", program)).toMatchObject({ status: 0, stdout: "10\n" });
});
