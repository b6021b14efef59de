/** Finds adapters, through Dawn in Node or a GPU object that is given, and opens devices on them. */

import { cached } from "../../support/collections.ts";
import { RunError, UsageError } from "../../support/diagnostics/errors.ts";
import { byteSize } from "../../support/diagnostics/format.ts";
import { inNode } from "../../support/threads/workers.ts";
import { DEFAULT_LIMITS } from "./layout/memory.ts";

export const ON_THE_CPU = "to go on without a GPU, use --backend cpu";

export interface AdapterInfo {
  /** What `--devices` takes. */
  readonly index: number;
  readonly name: string;
  /** The graphics API through which Dawn reaches it. */
  readonly api: string;
  readonly software: boolean;
  readonly limits: Readonly<Record<string, number>>;
  /** Why the adapter cannot be used, if it cannot. */
  readonly unusable?: string;
}

/** The Python package carries nefc in a folder of this name, without "webgpu", which is native code. */
const HOW_TO_INSTALL = import.meta.url.includes("/nefc/_compiler/")
  ? "pip installs nefc without it, so install nefc with npm too, and set NEFC_BIN to that one's dist/cli.js"
  : "install it with npm install webgpu";

/** What the binaries of the pinned release declare. */
const NEEDS =
  "it needs Windows, macOS 26, or Linux with glibc 2.34 and GLIBCXX 3.4.30, such as Ubuntu 22.04 or Debian 12";

/** Node may crash if a GPU object is garbage-collected before its devices, so all are kept here. */
const instances = new Map<string, GPU>();

async function dawn(...options: string[]): Promise<GPU> {
  // A variable hides the name from bundlers, which would require the package to be installed.
  const name = "webgpu";
  const { create }: { create(options: string[]): GPU } = await import(name).catch((error: NodeJS.ErrnoException) => {
    const missing = error.code === "ERR_MODULE_NOT_FOUND";
    throw new RunError(
      missing ? 'the package "webgpu" is not installed' : `the package "webgpu" does not load: ${error.message}`,
      `${missing ? HOW_TO_INSTALL : NEEDS}; ${ON_THE_CPU}`,
    );
  });
  // The shaders write workgroup memory before they read it. Zeroing it doubles their compile time on a software adapter.
  const toggles = ["disable-dawn-features=timestamp_quantization", "enable-dawn-features=disable_workgroup_init"];
  return cached(instances, `${options}`, () => create([...options, ...toggles]));
}

/** WebGPU cannot list adapters, but Dawn names them all when it is asked for one that it lacks. */
async function dawnAdapters(): Promise<{ api: string; name: string }[]> {
  const gpu = await dawn("adapter=<none>");
  const refusal = await Promise.resolve()
    .then(() => gpu.requestAdapter())
    .then(
      () => "",
      (error: Error) => error.message,
    );
  return [...refusal.matchAll(/backend: '(.*?)', name: '(.*)'/g)]
    .map(([, api, name]) => ({ api, name }))
    .filter(({ api }) => api !== "null");
}

/** Dawn gives the first adapter whose name contains the one that it is asked for. */
const isHidden = (all: readonly { api: string; name: string }[], index: number): boolean =>
  all.slice(0, index).some(({ api, name }) => api === all[index].api && name.includes(all[index].name));

const HIDDEN = "Dawn picks adapters by name, and an earlier one has the same";

const ask = (gpu: GPU): Promise<GPUAdapter | null> => gpu.requestAdapter({ powerPreference: "high-performance" });

const byName = async ({ api, name }: { api: string; name: string }): Promise<GPUAdapter | null> =>
  ask(await dawn(`backend=${api}`, `adapter=${name}`));

const SHOWN_LIMITS = [
  "maxBufferSize",
  "maxStorageBufferBindingSize",
  "maxStorageBuffersPerShaderStage",
  "maxComputeInvocationsPerWorkgroup",
  "maxComputeWorkgroupStorageSize",
  "maxComputeWorkgroupsPerDimension",
] as const;

/** The adapters that Dawn offers on this machine. */
export async function devices(): Promise<AdapterInfo[]> {
  const all = await dawnAdapters();
  return Promise.all(
    all.map(async (listed, index) => {
      const adapter = await byName(listed).catch(() => null);
      return {
        index,
        ...listed,
        software:
          Boolean(adapter?.info.isFallbackAdapter) || /swiftshader|llvmpipe|lavapipe|basic render/i.test(listed.name),
        limits: Object.fromEntries(adapter ? SHOWN_LIMITS.map((name) => [name, adapter.limits[name]]) : []),
        unusable: isHidden(all, index) ? HIDDEN : adapter ? undefined : "it lacks what WebGPU needs",
      };
    }),
  );
}

export const noAdapter = (): RunError =>
  new RunError(
    "WebGPU has no adapter on this machine",
    `it needs a GPU with a Vulkan, Metal or Direct3D 12 driver; ${ON_THE_CPU}`,
  );

/** @param index The default is the most powerful adapter. */
async function findAdapter(given: GPU | undefined, index: number | undefined): Promise<GPUAdapter | null> {
  const gpu = given ?? (inNode() ? undefined : globalThis.navigator?.gpu);
  if (gpu || !inNode()) {
    if (index)
      throw new UsageError(`there is no adapter ${index}: a GPU object offers only one`, "give 0 for each device");
    return gpu ? ask(gpu) : null;
  }
  const all = await dawnAdapters();
  if (all.length === 0) return null;
  if (index === undefined) return ask(await dawn());
  if (index >= all.length)
    throw new UsageError(
      `there is no adapter ${index}`,
      "nefc devices lists them; an index may repeat, as in --devices 0,0",
    );
  if (isHidden(all, index))
    throw new UsageError(`adapter ${index} cannot be opened: ${HIDDEN}`, "leave it out of --devices");
  return byName(all[index]);
}

/** @param largest The bytes of the largest buffer. Only one that could not be split needs more than the default limits. */
export async function openDevice(
  gpu: GPU | undefined,
  index: number | undefined,
  largest: number,
  timed: boolean,
): Promise<GPUDevice> {
  const failed = (error: Error): never => {
    throw error instanceof RunError || error instanceof UsageError
      ? error
      : new RunError(`the GPU cannot be opened: ${error.message}`, ON_THE_CPU);
  };
  const adapter = await findAdapter(gpu, index).catch(failed);
  if (!adapter) throw noAdapter();
  const allowed = Math.min(adapter.limits.maxStorageBufferBindingSize, adapter.limits.maxBufferSize);
  if (largest > allowed)
    throw new RunError(
      `the model exceeds a limit of the GPU: it needs a buffer of ${byteSize(largest)} that cannot be split, and the limit is ${byteSize(allowed)}`,
      `give its widest connection fewer inputs; ${ON_THE_CPU}`,
    );
  if (timed && !adapter.features.has("timestamp-query"))
    throw new UsageError("this adapter cannot time its kernels", "leave out --profile");
  const size = Math.max(largest, DEFAULT_LIMITS.bindingBytes);
  return adapter
    .requestDevice({
      requiredLimits: { maxStorageBufferBindingSize: size, maxBufferSize: size },
      requiredFeatures: timed ? ["timestamp-query"] : [],
    })
    .catch(failed);
}
