// Builds the package when npm installs it. `npx nefc` in a checkout also runs this, and must not build every time.

import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

if (process.env.npm_command !== "exec" || !existsSync("dist/cli.js")) execSync("npm run build", { stdio: "inherit" });
