/**
 * Reads the manual, and does what a page tells its reader to do, in order and in one folder.
 *
 * - A block whose first line is a comment with a file's name is saved under that name. Specs and programs are also run.
 * - Each command of an `sh` or `console` block, or in the first column of a table, is run. It must exit with 0, or with
 *   the code in a comment "exits with N", and print the lines that are shown below it.
 * - Any other block fails, unless the line before it is `<!-- not run: REASON -->`.
 */

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { load } from "js-yaml";
import { expect } from "vitest";
import { root } from "./files.ts";

export const pages = ["README.md", ...readdirSync(join(root, "docs")).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith(".md"),
);
export const page = (name) => readFileSync(join(root, name), "utf8").replaceAll("\r", "");

const BLOCK = /^(?: *<!-- not run: (.+) -->\n+)?( *)```(.*)\n([\s\S]*?)^ *```$|^\| `(nefc [^`]*)`/gm;
const FILE = /^(?:#|\/\/) ([\w./-]+\.\w+)\n/;
const SCRATCH = { yaml: "shown.yaml", js: "shown.mjs", python: "shown.py" };

export const blocksOf = (text) =>
  [...text.matchAll(BLOCK)].map(([, excuse, indent, language, body, row]) =>
    row ? { language: "sh", body: row } : { excuse, language, body: body.replace(new RegExp(`^${indent}`, "gm"), "") },
  );

export const canRun = ({ language, body }) =>
  ["sh", "console", ...Object.keys(SCRATCH)].includes(language) || FILE.test(body);

/** The links of a page that lead to files, each as its path and its anchor. */
export const linksOf = (text) =>
  [...text.replace(BLOCK, "").matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    path,
    anchor,
  }));

/** The environment of a user's terminal in this folder, without what `npm run` added. */
export function userEnv(folder) {
  const own = Object.entries(process.env).filter(
    ([name]) => !/^npm_(?!config_)|^npm_config_(local_)?prefix$/.test(name),
  );
  const paths = process.env.PATH.split(delimiter).filter((path) => !path.includes("node_modules"));
  return {
    ...Object.fromEntries(own),
    PATH: [join(folder, "node_modules", ".bin"), ...paths].join(delimiter),
    GITHUB_STEP_SUMMARY: join(folder, "summary.md"),
    npm_config_audit: "false",
    npm_config_prefer_offline: "true",
  };
}

/** Runs a line in the shell, requires its exit code, and gives what it printed. */
export function shell(folder, line, code = 0) {
  const { status, stdout, stderr } = spawnSync(line, {
    cwd: folder,
    env: userEnv(folder),
    shell: true,
    encoding: "utf8",
    maxBuffer: 1 << 28,
    timeout: 400_000,
  });
  expect(status, `${line}\n${stdout.slice(-2000)}${stderr}`).toBe(code);
  return { stdout, stderr };
}

/** Runs Node with the arguments of a viewer until its page and script have been served. Gives what it said meanwhile. */
export async function visitViewer(folder, args, env = userEnv(folder), node = process.execPath) {
  const server = spawn(node, [...args, "--no-open"], { cwd: folder, env });
  const closed = once(server, "close");
  let said = "";
  for (const stream of [server.stdout, server.stderr])
    stream.on("data", (text) => {
      said += text;
    });
  try {
    const [address] = await Promise.race([once(createInterface(server.stdout), "line"), closed]);
    expect(address, said).toMatch(/^http:/);
    const response = await fetch(address);
    const [, source] = /<script[^>]* src="([^"]+)"/.exec(await response.text());
    const script = await fetch(new URL(source, address));
    expect([script.status, await script.text()]).toEqual([200, expect.stringContaining("WebSocket")]);
  } finally {
    server.kill();
    await closed;
  }
  return said;
}

const withoutTimes = (text) => text.replace(/ in [\d.]+ s\b/g, " in some s");

async function runCommand({ folder, path }, line, shown = []) {
  const command = line.replace(/\s+# .*/, "");
  const viewed = /^(?:npx )?nefc (view .*)/.exec(command);
  if (viewed) return visitViewer(folder, [path("node_modules/nefc/dist/cli.js"), ...viewed[1].split(" ")]);
  const { stdout, stderr } = shell(folder, command, Number(/# .*exits with (\d)/.exec(line)?.[1] ?? 0));
  const printed = withoutTimes(stdout + stderr).split("\n");
  for (const row of shown) expect(printed, `${line}\n${stdout}${stderr}`).toContain(withoutTimes(row));
}

/** The commands that run a saved file. Of a workflow, those are its steps that call nefc. */
function commandsFor(file, { language, body }) {
  if (language === "js") return [`node ${file}`];
  if (language === "python") return [`"${join(root, "scripts/nengo-python")}" ${file}`];
  if (language !== "yaml") return [];
  if (!file.startsWith(".github/")) return [`nefc run ${file} --allow-modules -o out/shown.csv`];
  const steps = Object.values(load(body).jobs).flatMap((job) => job.steps);
  const commands = steps.map((step) => step.run).filter((line) => line?.includes("nefc"));
  expect(commands).not.toEqual([]);
  return commands;
}

export async function follow(name, space) {
  for (const block of blocksOf(page(name)).filter(({ excuse }) => !excuse)) {
    const { language, body } = block;
    expect(canRun(block), body).toBe(true);
    if (language === "sh") {
      for (const line of body.split("\n").filter((line) => /^[^#]/.test(line))) await runCommand(space, line);
    } else if (language === "console") {
      expect(body).toMatch(/^\$ /);
      for (const turn of body.split(/^\$ /m).slice(1)) {
        const [line, ...shown] = turn.split("\n").filter(Boolean);
        await runCommand(space, line, shown);
      }
    } else {
      const file = FILE.exec(body)?.[1] ?? SCRATCH[language];
      space.write(file, body);
      // A spec whose second line says that it is wrong is left to the command that shows its error.
      if (/^.*\n# Wrong/.test(body)) continue;
      const shown = [...body.matchAll(/(?:\/\/|#) prints (.*)/g)].map(([, text]) => text);
      for (const line of commandsFor(file, block)) await runCommand(space, line, shown);
    }
  }
}
