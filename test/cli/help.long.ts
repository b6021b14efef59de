import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { cli, workspace } from "../helpers/files.ts";
import { visitViewer } from "../helpers/manual.ts";
import { commands } from "./help-support.ts";

const ESCAPE = "\x1b";
const COLOUR = new RegExp(`${ESCAPE}\\[[\\d;]*m`);
const AS_TERMINAL = ["--import", "data:text/javascript,process.stdout.isTTY=process.stderr.isTTY=true"];

/** What a command prints beside the starter spec, to a pipe or to streams that say that they are a terminal. */
async function printed(args, { terminal = false, spec = undefined, code = 0, ...variables }) {
  const { folder, nefc, write } = workspace();
  if (spec) write("model.yaml", spec);
  else nefc("init");
  const env = { ...process.env, NO_COLOR: "", ...variables };
  const line = [...(terminal ? AS_TERMINAL : []), cli, ...args];
  if (args[0] === "view" && code === 0) return visitViewer(folder, line, env);
  const { status, stdout, stderr } = spawnSync(process.execPath, line, {
    cwd: folder,
    env,
    encoding: "utf8",
    timeout: 100_000,
  });
  expect(status, stderr).toBe(code);
  return stdout + stderr;
}

test.each(commands)("the example of $name works, with no colour or progress bar in a pipe", async ({ example }) => {
  const text = await printed(example, { CI: "true" });
  expect(text).not.toContain(ESCAPE);
  expect(text).not.toContain("\r");
});

test.each(commands)("$name has no colour in a terminal with NO_COLOR", async ({ example }) => {
  expect(await printed(example, { terminal: true, NO_COLOR: "1" })).not.toMatch(COLOUR);
});

test.each(commands.filter(({ help }) => /^Usage:.*<spec/.test(help)))(
  "an error of $name has colour only in a terminal without NO_COLOR",
  async ({ name, example }) => {
    // The viewer waits for a bad spec to be mended, but not for a missing one.
    const args = name === "view" ? [name, "missing.yaml", "--no-open"] : example;
    const bad = { spec: "ensembles: 3", code: 2 };
    expect(await printed(args, { ...bad, terminal: true })).toMatch(COLOUR);
    expect(await printed(args, { ...bad, terminal: true, NO_COLOR: "1" })).not.toMatch(COLOUR);
    expect(await printed(args, bad)).not.toContain(ESCAPE);
  },
);
