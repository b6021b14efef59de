import { execFileSync } from "node:child_process";
import type { Rolldown } from "tsdown";

const EMPTY_TABLE = /(const PREBUILT\b.*= )\{\}/;
let table: string | undefined;

/** Fills the table of `src/support/wasm/prebuilt.ts`. */
export const prebuiltWasm: Rolldown.Plugin = {
  name: "prebuilt-wasm",
  transform: {
    filter: { id: /src[\\/]support[\\/]wasm[\\/]prebuilt\.ts$/ },
    handler(code) {
      if (!EMPTY_TABLE.test(code)) this.error("The table of prebuilt modules is missing.");
      table ??= execFileSync(process.execPath, ["--import", "tsx", "scripts/common-wasm.ts"], { encoding: "utf8" });
      return code.replace(EMPTY_TABLE, (_, declaration) => declaration + table);
    },
  },
};
