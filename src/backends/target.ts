import { UsageError } from "../support/diagnostics/errors.ts";

export const BACKENDS = ["cpu", "webgpu", "reference"] as const;
export type Backend = (typeof BACKENDS)[number];

export function requireBackend(name: string): Backend {
  const backend = BACKENDS.find((known) => known === name);
  if (backend) return backend;
  throw new UsageError(`there is no backend "${name}"`, `use one of ${BACKENDS.join(", ")}`);
}
