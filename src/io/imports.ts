/** Finds the files that users' modules name by a relative path. It reads their text, and runs nothing. */

import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, resolve, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const RELATIVE_IMPORT = /\b(?:from|import|require|URL)\s*\(?\s*(?:\/\*.*?\*\/\s*)?(["'`])(\.\.?\/.*?)\1/g;

const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();

/** An import's name is a URL, and that of a `require` may leave out the extension. A comment may name no file at all. */
function fileNamed(name: string, importer: string): string | undefined {
  try {
    const path = fileURLToPath(new URL(name, pathToFileURL(importer)));
    return isFile(path) ? path : createRequire(importer).resolve(name);
  } catch {
    return undefined;
  }
}

interface Import {
  readonly name: string;
  readonly file: string;
}

/** Node follows links first, so `module` must be a real path. */
function importsIn(module: string): Import[] {
  if (!/\.[cm]?[jt]s$/.test(module)) return [];
  return [...readFileSync(module, "utf8").matchAll(RELATIVE_IMPORT)].flatMap(([, , name]) => {
    const file = fileNamed(name, module);
    return file ? [{ name, file }] : [];
  });
}

/** These files, and those that the modules among them import by a relative path. */
export function withImports(paths: Iterable<string>): string[] {
  const found = new Set(paths);
  for (const path of found) if (isFile(path)) for (const { file } of importsIn(realpathSync(path))) found.add(file);
  return [...found];
}

/** A package.json that has `.js` files read as they are in this folder: as ES modules, as CommonJS or by their syntax. */
function packageFor(folder: string): string {
  const path = join(folder, "package.json");
  if (!isFile(path)) return dirname(folder) === folder ? "{}\n" : packageFor(dirname(folder));
  const type = /"type"\s*:\s*"(module|commonjs)"/.exec(readFileSync(path, "utf8"))?.[1];
  return `${JSON.stringify({ type })}\n`;
}

export interface ModuleTree {
  /** Contents, by paths with forward slashes. */
  readonly files: ReadonlyMap<string, string | Uint8Array>;
  pathOf(module: string): string;
}

/** Copies of modules and of all that they import, laid out as the originals are, so that no import needs to change. */
export function moduleTree(modules: readonly string[]): ModuleTree {
  const contents = new Map<string, string | Uint8Array>();
  const folders: string[] = [];
  /** `place` differs from `real` behind a link. `chain` has the importers, since links can form a loop. */
  function visit(place: string, real: string, chain: readonly string[]): void {
    if (contents.get(place) instanceof Uint8Array) return;
    contents.set(place, readFileSync(real));
    folders.push(dirname(place));
    const manifest = join(dirname(place), "package.json");
    if (/\.[jt]s$/.test(place) && !contents.has(manifest)) contents.set(manifest, packageFor(dirname(real)));
    if (chain.includes(real)) return;
    for (const { name, file } of importsIn(real)) {
      // A name may climb out of a folder and come back into it.
      folders.push(resolve(dirname(place), /^(?:\.\.?\/)*/.exec(name)?.[0] ?? ""));
      visit(resolve(dirname(place), relative(dirname(real), file)), realpathSync(file), [...chain, real]);
    }
  }
  for (const module of modules) visit(realpathSync(module), realpathSync(module), []);
  const parts = folders.map((folder) => folder.split(sep).filter(Boolean));
  let shared = 0;
  while (parts[0]?.[shared] !== undefined && parts.every((path) => path[shared] === parts[0][shared])) shared++;
  // Modules on two of Windows' drives share nothing, and each drive becomes a folder.
  const within = (place: string): string =>
    place
      .split(sep)
      .filter(Boolean)
      .slice(shared)
      .join("/")
      .replace(/^(\w):\//, "$1/");
  return {
    files: new Map([...contents].map(([place, content]) => [within(place), content])),
    pathOf: (module) => within(realpathSync(module)),
  };
}
