// Gives the tests Mesa's lavapipe, a Vulkan driver that needs no GPU. Its shader compiler is that of the open AMD and Intel drivers.

import { existsSync } from "node:fs";
import { machine } from "node:os";
import { delimiter, join } from "node:path";

export function setup() {
  const prefix = process.env.LAVAPIPE_PREFIX ?? "";
  const driver = join(prefix, "share/vulkan/icd.d", `lvp_icd.${machine()}.json`);
  if (!existsSync(driver))
    throw new Error(
      "set LAVAPIPE_PREFIX to a conda environment with mesa-lavapipe and libvulkan-loader, as .ci/run does",
    );
  process.env.LD_LIBRARY_PATH = [join(prefix, "lib"), process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  process.env.VK_ICD_FILENAMES = driver;
  // The models are so small that waking its worker threads would take longer than the work.
  process.env.LP_NUM_THREADS = "0";
}
