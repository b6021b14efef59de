import { command } from "../program.ts";

export const declareDevices = () =>
  command("devices", "list the adapters that --backend webgpu can use", "devices --json", async (_: string, flags) =>
    (await import("../commands/devices.ts")).devicesCommand(flags),
  ).option("--json", "print the result as one JSON object");
