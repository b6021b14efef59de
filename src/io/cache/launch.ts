/** Runs a program of `dist`, whose CommonJS chunks it loads itself so that they can come from the cache of code. */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Script } from "node:vm";
import { CodeCache } from "./code.ts";
import { restartIfLimited } from "./restart.ts";

interface Chunk {
  exports: { main?(keepCode: (use: string) => void): Promise<void> };
}

/** `scripts/programs.ts` has the chunks call `importModule` in place of `import`, and keeps them to ASCII. */
const wrapped = (path: string): string =>
  `(function (exports, require, module, __filename, __dirname, importModule) {"use strict";${readFileSync(path, "latin1")}\n})`;

/** Loads a chunk beside this file. Its `main`, if it has one, is given a function that saves the code compiled so far. */
export async function launch(entry: string): Promise<void> {
  if (restartIfLimited()) return;
  const folder = import.meta.dirname;
  const requireOther = createRequire(import.meta.filename);
  const importModule = (name: string): Promise<unknown> => import(name);
  const cache = CodeCache.open();
  const chunks = new Map<string, Chunk>();

  function load(name: string): Chunk["exports"] {
    if (!name.startsWith("./")) return requireOther(name);
    const loaded = chunks.get(name);
    if (loaded) return loaded.exports;
    const chunk: Chunk = { exports: {} };
    chunks.set(name, chunk);
    const filename = join(folder, name);
    const source = wrapped(filename);
    const script = cache?.compile(source, filename) ?? new Script(source, { filename });
    script.runInThisContext()(chunk.exports, load, chunk, filename, folder, importModule);
    return chunk.exports;
  }

  await load(`./${entry}`).main?.((use) => cache?.keep(use));
}
