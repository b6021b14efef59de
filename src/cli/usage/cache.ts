import { command } from "../program.ts";

export const declareCache = () =>
  command(
    "cache [clear]",
    "show the cache of decoders and rate tables, or clear it",
    "cache clear",
    async (action: string, flags) => (await import("../commands/cache.ts")).cacheCommand(action, flags),
  )
    .option("--quiet", "print only errors and what was asked for")
    .option("--json", "print the result as one JSON object")
    .addHelpText("after", "\nNEFC_CACHE_DIR sets its folder, and NEFC_CACHE_SIZE its limit, such as 2G.");
