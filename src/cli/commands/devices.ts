import { devices, noAdapter } from "../../backends/webgpu/adapters.ts";
import { byteSize } from "../../support/diagnostics/format.ts";
import type { Flags } from "../flags.ts";
import { EXIT, print, printJson, table } from "../terminal.ts";

export async function devicesCommand(flags: Flags): Promise<number> {
  const adapters = await devices();
  if (adapters.length === 0) throw noAdapter();
  const rows = adapters.map(({ index, name, api, software, limits, unusable }) => [
    `${index}`,
    name,
    api,
    software ? "software" : "hardware",
    ...(unusable
      ? [unusable, "", "", ""]
      : [
          byteSize(limits.maxBufferSize),
          byteSize(limits.maxStorageBufferBindingSize),
          `${limits.maxComputeInvocationsPerWorkgroup}`,
          `${limits.maxComputeWorkgroupsPerDimension}`,
        ]),
  ]);
  if (flags.json) printJson({ devices: adapters });
  else print(table([["index", "name", "api", "kind", "buffer", "binding", "workgroup", "workgroups"], ...rows]));
  return EXIT.success;
}
