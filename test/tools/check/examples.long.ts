import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cli, root } from "../../helpers/files.ts";

test("every example has a lock file that is up to date, and keeps to it", { timeout: 900_000 }, () => {
  const args = [cli, "check", "examples", "--allow-modules", "--json"];
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: root, encoding: "utf8" });
  const changes = JSON.parse(stdout).specs.map(({ file, lock }) => [
    file,
    lock?.entries.filter(({ status }) => status !== "same"),
  ]);
  const examples = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml"));
  expect(Object.fromEntries(changes)).toEqual(Object.fromEntries(examples.map((name) => [join("examples", name), []])));
  expect(status).toBe(0);
});
