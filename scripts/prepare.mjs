// Builds the package when npm installs it. Two callers must not build again: `npx nefc` in a checkout, which runs this
// every time, and an install from git, which runs it twice in a fresh clone.

import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

const mayBeBuilt = process.env.npm_command === "exec" || /_cacache.tmp.git-clone\w+$/.test(process.cwd());
if (!mayBeBuilt || !existsSync("dist/cli.js")) execSync("npm run build", { stdio: "inherit" });
