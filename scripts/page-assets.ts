import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Rolldown } from "tsdown";

const STYLES = ["node_modules/gridstack/dist/gridstack.min.css", "src/viewer/page/viewer.css"];
/** Dagre's build has graphlib inside it. */
const ALREADY_BUNDLED = ["node_modules/@dagrejs/graphlib"];

function notice(folder: string): string {
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} is bundled into the viewer's page, but has no licence file.`);
  return `/*! ${name} ${version}\n\n${readFileSync(join(folder, licence), "utf8").replaceAll("*/", "* /")}*/\n`;
}

/** Writes the page's style sheet, and ends both of its files with the licences of the libraries in them. */
export const pageAssets: Rolldown.Plugin = {
  name: "page-assets",
  generateBundle(_, bundle) {
    for (const chunk of Object.values(bundle)) {
      if (chunk.type !== "chunk") continue;
      const folders = chunk.moduleIds.flatMap((id) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? []);
      chunk.code += `\n${[...new Set([...folders, ...ALREADY_BUNDLED])].map(notice).join("")}`;
    }
    const source = [...STYLES.map((path) => readFileSync(path, "utf8")), notice("node_modules/gridstack")].join("\n");
    this.emitFile({ type: "asset", fileName: "viewer.css", source });
  },
};
