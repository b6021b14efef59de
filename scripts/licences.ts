import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Rolldown } from "tsdown";

/** The builds of these libraries have others inside them. */
const INSIDE: Readonly<Record<string, string[]>> = {
  "@dagrejs/dagre": ["@dagrejs/graphlib"],
  "ml-matrix": ["is-any-array", "ml-array-max", "ml-array-min", "ml-array-rescale"],
};

/** A comment with the name, version and licence of the package in this folder. */
export function notice(folder: string): string {
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} is bundled, but has no licence file.`);
  const text = readFileSync(join(folder, licence), "utf8").replaceAll("*/", "* /");
  const others = (INSIDE[name] ?? []).map((other) => notice(join("node_modules", other)));
  return `/*! ${name} ${version}\n\n${text}*/\n${others.join("")}`;
}

/** Ends each chunk with the licences of the libraries in it. */
export const licences: Rolldown.Plugin = {
  name: "licences",
  generateBundle(_, bundle) {
    for (const chunk of Object.values(bundle)) {
      if (chunk.type !== "chunk") continue;
      const folders = chunk.moduleIds.flatMap((id) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? []);
      chunk.code += `\n${[...new Set(folders)].map(notice).join("")}`;
    }
  },
};
