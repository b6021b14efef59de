import { readFileSync } from "node:fs";
import type { Rolldown } from "tsdown";
import { notice } from "./licences.ts";

const STYLES = ["node_modules/gridstack/dist/gridstack.min.css", "src/tools/viewer/page/viewer.css"];

/** Writes the page's style sheet, and ends it with the licence of the library in it. */
export const pageAssets: Rolldown.Plugin = {
  name: "page-assets",
  generateBundle() {
    const source = [...STYLES.map((path) => readFileSync(path, "utf8")), notice("node_modules/gridstack")].join("\n");
    this.emitFile({ type: "asset", fileName: "viewer.css", source });
  },
};
