/** Modules that nearly every process needs. The build assembles them, since that is slow in cold JavaScript. */

import { cached } from "../collections.ts";

/** In base 64, by key. `scripts/prebuilt-wasm.ts` fills this in the bundles, from the same sources. */
const PREBUILT: Readonly<Record<string, string>> = {};

/** The modules that have been asked for, by key. */
export const knownModules = new Map<string, Uint8Array<ArrayBuffer>>();

const decode = (base64: string): Uint8Array<ArrayBuffer> => new Uint8Array(Buffer.from(base64, "base64"));

/** What `assemble` gives, which must depend on nothing but the key. A browser always assembles. */
export const prebuilt = (key: string, assemble: () => Uint8Array<ArrayBuffer>): Uint8Array<ArrayBuffer> =>
  cached(knownModules, key, () =>
    "Buffer" in globalThis && Object.hasOwn(PREBUILT, key) ? decode(PREBUILT[key]) : assemble(),
  );
