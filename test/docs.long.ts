import { chmodSync, cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "vitest";
import { cli, root, workspace } from "./helpers/files.ts";
import { blocksOf, follow, page, pages, shell } from "./helpers/manual.ts";

/** These install the tarball themselves, so package.long.ts follows them. */
const INSTALLING = ["README.md", "docs/tutorial.md"];
/** What a page takes its reader to have already. */
const GIVEN = {
  "docs/files.md": [
    "nefc init && nefc run model.yaml && nefc run model.yaml -o out/model.npz",
    `"${join(root, "scripts/nengo-python")}" -m pip install --quiet --target . pandas`,
  ],
};

const withBlocks = pages.filter(
  (name) => !INSTALLING.includes(name) && blocksOf(page(name)).some(({ excuse }) => !excuse),
);

test.each(withBlocks)(
  "every spec, program and command of %s runs",
  async (name) => {
    const space = workspace({ "package.json": "{}" });
    cpSync(join(root, "examples"), space.path("examples"), { recursive: true });
    mkdirSync(space.path("node_modules/.bin"), { recursive: true });
    symlinkSync(root, space.path("node_modules/nefc"), "junction");
    symlinkSync(cli, space.path("node_modules/.bin/nefc"));
    chmodSync(cli, 0o755);
    for (const line of GIVEN[name] ?? []) shell(space.folder, line);
    await follow(name, space);
  },
  300_000,
);
