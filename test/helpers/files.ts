import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { unzipSync } from "fflate";
import { onTestFinished } from "vitest";
import { validate } from "../../src/index.ts";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const cli = join(root, "dist", "cli.js");
export const example = (name) => join(root, "examples", `${name}.yaml`);

/** A folder with these files, which goes when the test ends. */
export function workspace(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "nefc-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  const write = (name, content) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  const node = (...args) => spawnSync(process.execPath, args, { cwd: folder, encoding: "utf8", timeout: 60_000 });
  return {
    folder,
    path,
    write,
    node,
    nefc: (...args) => node(cli, ...args),
    read: (name) => readFileSync(path(name), "utf8"),
  };
}

/** What is wrong with a spec, one "line:column message | hint" each. */
export async function problemsOf(text, options = {}, files = {}) {
  const diagnostics = await validate(workspace({ "spec.yaml": text, ...files }).path("spec.yaml"), options);
  return diagnostics.map(({ line, column, message, hint }) => `${line}:${column} ${message} | ${hint}`);
}

export function parseCsv(text) {
  const [header, ...rows] = text
    .trimEnd()
    .split("\n")
    .map((line) => line.split(","));
  return { header, rows, column: (name) => rows.map((row) => Number(row[header.indexOf(name)])) };
}

/** Reads an NPZ by NumPy's documented layout. */
export function readNpz(path) {
  const arrays = Object.entries(unzipSync(readFileSync(path))).map(([name, bytes]) => {
    const start = 10 + bytes[8] + 256 * bytes[9];
    const header = Buffer.from(bytes.subarray(0, start)).toString("latin1");
    const [, type, shape] =
      /^\x93NUMPY..+\{'descr': '<f(4|8)', 'fortran_order': False, 'shape': \((.*)\), \} *\n$/s.exec(header);
    const data = new (type === "4" ? Float32Array : Float64Array)(new Uint8Array(bytes.subarray(start)).buffer);
    return [name.replace(/\.npy$/, ""), { shape: shape.split(",").filter(Boolean).map(Number), data }];
  });
  return Object.fromEntries(arrays);
}
