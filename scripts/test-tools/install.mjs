// Installs the test runner, the linter and the browser, and links them into node_modules.
// They are not devDependencies, since npm fetches all of those whenever it installs nefc from git.

import { execSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join, relative } from "node:path";

const here = import.meta.dirname;
const modules = join(here, "..", "..", "node_modules");
const folder = join(modules, ".test-tools");
const read = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

const { packages } = read(here, "package-lock.json");
const names = Object.keys(packages[""].dependencies);
const isCurrent = (name) =>
  existsSync(join(modules, name, "package.json")) &&
  read(modules, name, "package.json").version === packages[`node_modules/${name}`].version;

if (!names.every(isCurrent)) {
  for (const file of ["package.json", "package-lock.json"]) cpSync(join(here, file), join(folder, file));
  execSync("npm ci --no-audit --no-fund --include=optional", { cwd: folder, stdio: "inherit" });
  const installed = join(folder, "node_modules");
  for (const name of names) {
    const link = join(modules, name);
    rmSync(link, { recursive: true, force: true });
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(relative(dirname(link), join(installed, name)), link, "junction");
  }
  // npm's links and Windows' scripts name their package by a relative path, which the links above make good here.
  const commands = names.flatMap((name) => Object.keys(packages[`node_modules/${name}`].bin ?? {}));
  for (const file of readdirSync(join(installed, ".bin"))) {
    if (!commands.includes(file.replace(/\.(cmd|ps1)$/, ""))) continue;
    rmSync(join(modules, ".bin", file), { force: true });
    cpSync(join(installed, ".bin", file), join(modules, ".bin", file), { verbatimSymlinks: true });
  }
}
