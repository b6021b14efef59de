// Unpacks SwiftShader, a Vulkan driver that needs no GPU, and a Chromium from the package @sparticuz/chromium.
// Usage: node scripts/swiftshader.mjs COMMAND..., which runs the command with that driver.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { brotliDecompressSync } from "node:zlib";

const modules = fileURLToPath(new URL("../node_modules", import.meta.url));
const folder = join(modules, ".cache", "swiftshader");

/** The package's programs are for this system alone. Any other uses its own GPU, and the Chrome that is installed. */
const suits = process.platform === "linux" && process.arch === "x64";

function unpack(name) {
  const done = join(folder, `${name}.done`);
  if (existsSync(done)) return;
  mkdirSync(folder, { recursive: true });
  const input = brotliDecompressSync(readFileSync(join(modules, "@sparticuz/chromium/bin", `${name}.br`)));
  if (name.endsWith(".tar")) execFileSync("tar", ["-x", "-f", "-", "-C", folder], { input });
  else writeFileSync(join(folder, name), input, { mode: 0o755 });
  writeFileSync(done, "");
}

const libraries = (path) => [path, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);

/** Gives the driver to every process that this one starts from now on. */
export function setup() {
  if (!suits) return;
  // All at once, before any test starts: two tests that unpacked side by side could run a half-written program.
  for (const name of ["swiftshader.tar", "al2023.tar", "chromium"]) unpack(name);
  process.env.LD_LIBRARY_PATH = libraries(folder);
  process.env.VK_ICD_FILENAMES = join(folder, "vk_swiftshader_icd.json");
}

/** Options for Playwright's `chromium.launch`, after `setup`. The browser has WebGPU, and makes no requests of its own. */
export function chromiumOptions() {
  const quiet = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  const args = [...quiet, "--enable-unsafe-webgpu"];
  if (!suits) return { channel: "chrome", args };
  return {
    executablePath: join(folder, "chromium"),
    args: [...args, "--use-webgpu-adapter=swiftshader", "--enable-features=Vulkan", "--use-angle=swiftshader"],
    env: { ...process.env, LD_LIBRARY_PATH: libraries(join(folder, "lib")) },
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  setup();
  process.exitCode = spawnSync(process.argv[2], process.argv.slice(3), { stdio: "inherit" }).status ?? 1;
}
