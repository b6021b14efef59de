import { create } from "webgpu";

/** Node may crash if a GPU object is collected before its devices, so it is kept here. */
let dawn: GPU | undefined;

/** A real GPU object whose devices pass through `change` first. */
export const gpuWith = (change) => ({
  async requestAdapter() {
    dawn ??= create([]);
    const adapter = await dawn.requestAdapter();
    const requestDevice = async (wanted) => {
      const device = await adapter.requestDevice(wanted);
      change(device);
      return device;
    };
    return { limits: adapter.limits, features: adapter.features, requestDevice };
  },
});

export function intercept(object, method, wrapper) {
  const original = object[method].bind(object);
  object[method] = (...args) => wrapper(original, ...args);
}
