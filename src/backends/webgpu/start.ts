import { extremes } from "../../ir/distribution.ts";
import type { Plan } from "../../ir/plan/plan.ts";
import type { Engine } from "../../runtime/engine.ts";
import type { Profile } from "../../runtime/profile.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { count } from "../../support/diagnostics/format.ts";
import { startCpu } from "../cpu/engine.ts";
import type { CodeSource, StartOptions } from "../options.ts";
import { openDevice } from "./adapters.ts";
import { arrange, shaderNames } from "./arrangement.ts";
import { Device } from "./device.ts";
import { lockstepEngine, singleDeviceEngine } from "./engine.ts";
import { bufferSizes } from "./layout/layout.ts";
import { Link } from "./link.ts";

export async function startWebGpu(
  plan: Plan,
  { devices: adapters, gpu, limits }: StartOptions,
  code: CodeSource,
  threads: number,
  profile?: Profile,
): Promise<Engine> {
  const timed = Boolean(profile);
  const arrangement = arrange(plan, limits, timed);
  const { host, devices: layouts } = arrangement;
  if (adapters && adapters.length !== layouts.length)
    throw new UsageError(
      `the model is compiled for ${count(layouts.length, "device")}, not ${adapters.length}`,
      "compile it again with these --devices",
    );
  const shaders = await code.wgsl(arrangement);
  const names = shaderNames(arrangement);
  const links: Link[] = [];
  try {
    const devices: Device[] = [];
    for (const [k, layout] of layouts.entries()) {
      const largest = extremes(bufferSizes(layout))[1];
      const opened = await openDevice(gpu as GPU | undefined, (adapters ?? plan.adapters)?.[k], largest, timed);
      links.push(new Link(opened, layout.memory.pageWords));
      devices.push(
        await Device.load(layout, links[k], [names[k], shaders.get(names[k]) as string], `device ${k}`, profile),
      );
    }
    if (!host) return singleDeviceEngine(arrangement, devices[0]);
    return lockstepEngine(arrangement, devices, await startCpu(host, await code.wasm(host), threads, profile));
  } catch (error) {
    for (const link of links) link.close();
    throw error;
  }
}
