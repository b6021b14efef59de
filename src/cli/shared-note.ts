import { listing } from "../support/diagnostics/format.ts";
import { sanitise } from "./terminal.ts";

/** The note that lists the ensembles whose neurons the ideal model also uses. */
export const sharedNote = (paths: readonly string[]): string =>
  sanitise(`the ideal shares the neurons of ${listing(paths, paths.length)}, so their distortion is not measured`);
