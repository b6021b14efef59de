/** What a bundle needs so that `src/io/cache/launch.ts` can run it from V8's code cache. */

import { chmodSync } from "node:fs";
import { join } from "node:path";
import type { Rolldown } from "tsdown";

/** An `import()` of a name that is known only at run time. The bundler turns the others into `require`. */
const COMPUTED_IMPORT = /(?<![\w$.])import\((?!\s*")/g;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

const starter = (file: string): string => `#!/usr/bin/env node
import { createRequire } from "node:module";
await createRequire(import.meta.url)("./launch.cjs").launch(${JSON.stringify(file)});
`;

export const programs: Rolldown.Plugin = {
  name: "programs",
  // Node cannot run `import()` in cached code, so the launcher passes in a function for it.
  transform: {
    filter: { id: { exclude: /node_modules/ }, code: "import(" },
    handler: (code) => code.replace(COMPUTED_IMPORT, "importModule("),
  },
  generateBundle: {
    order: "post",
    handler(_, bundle) {
      for (const chunk of Object.values(bundle)) {
        if (chunk.type !== "chunk") continue;
        // ASCII needs no decoding, and takes one byte a character in memory.
        chunk.code = chunk.code.replace(/[\u0080-\uffff]/g, escaped);
        if (chunk.isEntry)
          this.emitFile({ type: "asset", fileName: `${chunk.name}.js`, source: starter(chunk.fileName) });
      }
    },
  },
  writeBundle({ dir = "" }, bundle) {
    for (const { type, fileName } of Object.values(bundle)) if (type === "asset") chmodSync(join(dir, fileName), 0o755);
  },
};
