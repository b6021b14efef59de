/** Reads `view`, and leaves out what is invalid. The schema check has already warned of that. */

import type * as Spec from "../generated/spec.ts";
import { validate } from "../generated/validate.js";

const isFinite32 = (value: unknown): boolean =>
  typeof value === "object" && value !== null
    ? Object.values(value).every(isFinite32)
    : typeof value !== "number" || Number.isFinite(Math.fround(value));

export const isView = (view: unknown): view is Spec.View =>
  view !== undefined && validate({ view }) && isFinite32(view);

export const isPanel = (panel: unknown): panel is Spec.Panel => isView({ panels: [panel] });

/** The valid settings and panels. */
export function readView({ view }: { readonly view?: unknown }): Spec.View {
  if (typeof view !== "object" || view === null) return {};
  return Object.fromEntries(
    Object.entries(view)
      .map(([key, value]) => [key, key === "panels" && Array.isArray(value) ? value.filter(isPanel) : value])
      .filter(([key, value]) => isView({ [key]: value })),
  );
}
