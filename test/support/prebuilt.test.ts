import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../helpers/files.ts";

const source = (name) => JSON.stringify(new URL(`../../src/${name}`, import.meta.url));

test("the bundles hold the very bytes that the sources assemble for a LIF model and its CSV", () => {
  // A fresh process, so that no solver of an earlier test is in use.
  const script = `
    import { compile } from ${source("index.ts")};
    import ${source("io/csv/recorder.ts")};
    import { knownModules } from ${source("support/wasm/prebuilt.ts")};
    await compile({ ensembles: { a: { neurons: 20 } }, probes: { out: "a" } });
    console.log(JSON.stringify([...knownModules].map(([key, bytes]) => [key, Buffer.from(bytes).toString("base64")])));`;
  const { stdout } = spawnSync(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script], {
    cwd: root,
    encoding: "utf8",
  });
  const modules = JSON.parse(stdout);
  expect(modules).toHaveLength(2);
  const bundles = readdirSync(join(root, "dist"))
    .filter((name) => /\.c?js$/.test(name))
    .map((name) => ({ name, text: readFileSync(join(root, "dist", name), "utf8") }));
  for (const [key, base64] of modules) {
    const holders = bundles.filter(({ text }) => text.includes(`${JSON.stringify(key)}: "${base64}"`));
    expect(holders.map(({ name }) => extname(name))).toEqual(expect.arrayContaining([".cjs", ".js"]));
  }
});
