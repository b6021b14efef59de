import { listing } from "../support/diagnostics/format.ts";
import { harmless } from "./terminal.ts";

/** Tells of the ensembles whose own neurons the ideal model uses. */
export const sharedNote = (paths: readonly string[]): string =>
  harmless(`the ideal shares the neurons of ${listing(paths, paths.length)}, so their distortion is not measured`);
