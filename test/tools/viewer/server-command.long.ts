import { spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { cli, example } from "../../helpers/files.ts";
import { connect } from "./server-support.ts";

test("nefc view prints its address, takes the shared flags, and ends at Ctrl-C", async () => {
  const flags = ["--no-open", "--json", "--threads", "1", "--mode", "rate", "--time", "0.05"];
  const child = spawn(process.execPath, [cli, "view", example("integrator"), ...flags]);
  onTestFinished(() => void child.kill());
  const { url } = JSON.parse(`${(await once(child.stdout, "data"))[0]}`);
  const page = await connect(url);
  await page.show(...page.last.model.view.panels);
  await page.tell({ type: "play" });
  await page.until(() => !page.last.state.playing);
  expect(page.last.state).toMatchObject({ mode: "rate", steps: 50 });
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([null, "SIGINT"]);
});
