/** The examples of Nengo, NengoSPA and Nengo GUI, unchanged, in both simulators. They are downloaded into out/. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { nengoPython, output, pip, pythonEnvironment, root, scratch } from "./processes.ts";
import { against, figure, heading, row } from "./report.ts";

const PACKAGES = [
  { name: "nengo", version: "4.1.0", examples: "docs/examples", extension: ".ipynb" },
  { name: "nengo-spa", version: "2.0.0", examples: "docs/examples", extension: ".ipynb" },
  { name: "nengo-gui", version: "0.6.0", examples: "nengo_gui/examples", extension: ".py" },
];
const IMPORTED = ["nengo-spa==2.0.0", "matplotlib", "ipython", "nbformat"];
const home = join(scratch, "scripts");

export interface ScriptOptions {
  /** Only scripts whose names hold one of these run. With none, all do. */
  readonly only: readonly string[];
  /** Whether Nengo's results from an earlier pass are used. */
  readonly reuse: boolean;
  /** The most simulated time for one simulator, in seconds. */
  readonly cap: number;
}

/** Seconds inside the simulators. `wait` is the part of `total` spent waiting for progress bars to end. */
interface Times {
  readonly total: number;
  readonly wait: number;
  readonly stepping: number;
}

interface Ran {
  readonly kind: "ran";
  readonly nengo: Times;
  readonly nefc: Times;
  readonly difference: string;
  /** Whether every probe agrees, or has its difference explained. */
  readonly accounted: boolean;
}

type Result = { readonly name: string; readonly note: string } & (Ran | { readonly kind: "failed" | "apart" });

function download(name: string, version: string): string {
  const folder = join(home, `${name}-${version}`);
  if (existsSync(folder)) return folder;
  const partial = mkdtempSync(join(home, "download-"));
  pip("download", "--no-deps", "--no-binary", name, "--dest", partial, `${name}==${version}`);
  const unpacked = join(partial, "unpacked");
  const archive = join(partial, readdirSync(partial)[0]);
  mkdirSync(unpacked);
  output("tar", ["-xzf", archive, "-C", unpacked, "--strip-components=1"]);
  renameSync(unpacked, folder);
  rmSync(partial, { recursive: true });
  return folder;
}

/** Each script's name and path. */
const listScripts = (): [string, string][] =>
  PACKAGES.flatMap(({ name, version, examples, extension }) => {
    const folder = join(download(name, version), examples);
    return readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((file) => file.endsWith(extension) && !file.includes(".ipynb_checkpoints"))
      .sort()
      .map((file): [string, string] => [`${name}/${file.slice(0, -extension.length)}`, join(folder, file)]);
  });

const cell = (text: string): string => text.split("\n")[0].replaceAll("|", "\\|");

function printResult(result: Result): void {
  if (result.kind === "failed") row(result.name, "", "", "", "", "", `FAILS: ${cell(result.note)}`);
  if (result.kind !== "ran") return;
  const { nengo, nefc } = result;
  row(
    result.name,
    nengo.total,
    nefc.total,
    `${figure(nengo.total / nefc.total)}×`,
    nefc.stepping > 0 ? `${figure(nengo.stepping / nefc.stepping)}×` : "",
    result.difference,
    `${result.accounted ? "" : "UNEXPLAINED: "}${cell(result.note)}`,
  );
}

function printTargets(results: readonly Result[]): void {
  const ran = results.flatMap((result) => (result.kind === "ran" ? [result] : []));
  const failed = results.filter((result) => result.kind === "failed");
  heading(`Over the ${ran.length + failed.length} that run in Nengo`, "measure", "value");
  row("scripts that fail in nefc", against(failed.length, "", { atMost: 0 }));
  if (ran.length === 0) return;
  const meanRatio = (among: readonly Ran[], seconds: (times: Times) => number): number =>
    Math.exp(among.reduce((sum, one) => sum + Math.log(seconds(one.nengo) / seconds(one.nefc)), 0) / among.length);
  const total = meanRatio(ran, (times) => times.total);
  const working = meanRatio(ran, (times) => times.total - times.wait);
  const stepped = ran.filter((one) => one.nefc.stepping > 0);
  const loss = Math.max(0, ...ran.map((one) => one.nefc.total - one.nengo.total));
  row("scripts with an unexplained difference", against(ran.filter((one) => !one.accounted).length, "", { atMost: 0 }));
  row("building and running, geometric mean", against(total, "×", { atLeast: 6 }));
  row("the same, without waits for Nengo's progress bar", `${figure(working)}×`);
  row("stepping alone, without those waits", `${figure(meanRatio(stepped, (times) => times.stepping))}×`);
  row("the most that a script is slower", against(loss, " s", { atMost: 0.1 }));
}

export async function benchScripts({ only, reuse, cap }: ScriptOptions): Promise<void> {
  mkdirSync(home, { recursive: true });
  pip("install", ...IMPORTED);
  const scripts = listScripts().filter(([name]) => only.length === 0 || only.some((part) => name.includes(part)));
  if (scripts.length === 0) {
    console.error(`no script's name holds ${only.join(" or ")}; names are such as nengo/basic/addition`);
    process.exit(2);
  }
  const request = JSON.stringify({ scripts, reuse, cap, results: join(home, `results-${cap}s`) });
  const driver = spawn(nengoPython, [join(root, "bench", "example_scripts.py"), request], {
    cwd: home,
    env: pythonEnvironment(1),
    stdio: ["ignore", "pipe", "inherit"],
  });
  const ended = once(driver, "close");
  heading(
    `Example scripts, up to ${cap} s each${reuse ? ", with Nengo's stored results" : ""}`,
    ...["script", "Nengo, s", "nefc, s", "ratio", "stepping alone", "largest difference", "note"],
  );
  const results: Result[] = [];
  for await (const line of createInterface({ input: driver.stdout })) {
    const result: Result = JSON.parse(line);
    results.push(result);
    printResult(result);
  }
  await ended;
  if (driver.exitCode !== 0) throw new Error(`the benchmark stopped after ${results.length} scripts`);
  const apart = results.filter((result) => result.kind === "apart");
  if (apart.length > 0) heading("Not compared", "script", "reason");
  for (const result of apart) row(result.name, cell(result.note));
  printTargets(results);
}
