/** What a program can change of a `mutable` connection. */

import { riseOf } from "../ir/model/connection.ts";
import type { Header } from "../ir/model/model.ts";
import { settingElement } from "../ir/model/names.ts";
import type { Plan } from "../ir/plan/plan.ts";
import { tiledSize, toTiles } from "../ir/plan/tiles.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { count, listing } from "../support/diagnostics/format.ts";
import { composed } from "../support/unicode.ts";
import type { Engine } from "./engine.ts";

export type SettingValue = number | ArrayLike<number> | readonly ArrayLike<number>[];
type Setting = NonNullable<Header["settings"]>[number];

function entriesOf({ name, kind, rows, columns }: Setting, value: SettingValue): Float64Array {
  const shape = kind === "matrix" ? `${rows} x ${columns}` : count(rows, "number");
  const items: readonly (number | ArrayLike<number>)[] =
    typeof value === "object" && value !== null ? Array.from<number | ArrayLike<number>>(value) : [value];
  const nested = items.every((item) => typeof item === "object" && item?.length === columns);
  const flat = nested ? items.flatMap((item) => Array.from(item as ArrayLike<number>)) : items;
  if (!flat.every((entry) => typeof entry === "number" && Number.isFinite(Math.fround(entry))))
    throw new UsageError(`${name} must be ${shape}, all finite`, "give a number, a flat list, or a list of equal rows");
  const entries = Float64Array.from(flat as number[]);
  if (entries.length === rows * columns) return entries;
  // As in a spec, a number fills a row, a column or a diagonal, and a flat list may be a diagonal.
  const single = typeof value === "number";
  if (single && Math.min(rows, columns) === 1) return new Float64Array(rows * columns).fill(value);
  if (rows === columns && !nested && (single || entries.length === rows))
    return new Float64Array(rows * columns).map((_, at) =>
      at % (rows + 1) === 0 ? entries[(at % rows) % entries.length] : 0,
    );
  throw new UsageError(
    `${name} must be ${shape}, but got ${count(entries.length, "number")}`,
    "give a row for each output",
  );
}

function checkRates({ name, rates = [] }: Setting, value: SettingValue, entries: Float64Array): void {
  if (typeof value === "number" && rates.length > 1)
    throw new UsageError(
      `${name} must be ${count(rates.length, "number")}, but got 1`,
      "give one for each rule that has a rate, in the spec's order",
    );
  const bad = rates.findIndex(({ positive }, k) => positive && !(entries[k] > 0));
  if (bad >= 0)
    throw new UsageError(`${name} must be above 0 for rls, not ${entries[bad]}`, "setLearning freezes the weights");
}

export class Settings {
  /** What has been set, in the engine's form: scaled, and with each tau turned into a `rise`. */
  readonly values = new Map<string, Float64Array>();

  constructor(
    private readonly plan: Plan,
    private readonly engine: Engine,
  ) {}

  set(written: string, value: SettingValue): void {
    const name = composed(written);
    const { settings = [], dt } = this.plan.header;
    const declared = settings.find((setting) => setting.name === name);
    if (!declared) {
      const known = `a connection needs a name and mutable: true; here there is: ${listing(settings.map((setting) => setting.name)) || "nothing"}`;
      throw new UsageError(`"${name}" cannot be set`, known);
    }
    const entries = entriesOf(declared, value);
    if (declared.kind === "tau" && !(entries[0] > 0))
      throw new UsageError(`${name} must be above 0, not ${entries[0]}`, "give a time constant in seconds");
    if (declared.rates) checkRates(declared, value, entries);
    this.values.set(
      name,
      declared.kind === "tau"
        ? entries.map((tau) => riseOf(tau, dt))
        : entries.map((entry) => entry * (declared.scale ?? 1)),
    );
    this.write(name);
  }

  /** Puts back what has been set, after a reset. */
  restore(): void {
    for (const name of this.values.keys()) this.write(name);
  }

  private write(name: string): void {
    const values = this.values.get(name) as Float64Array;
    const rates = this.plan.header.settings?.find((setting) => setting.name === name)?.rates;
    if (!rates) this.fill(name, values[0], () => values);
    for (const [k, { first }] of rates?.slice(0, values.length).entries() ?? [])
      this.fill(settingElement(name, k), values[k], (table) => table.map((entry) => (entry * values[k]) / first));
  }

  /** Gives a setting's slots the one value, and its tables what `entries` makes of their first values. */
  private fill(name: string, value: number, entries: (first: Float64Array) => Float64Array): void {
    for (const { setting, address, size } of this.plan.settingSlots) {
      if (setting === name) this.engine.write({ kind: "slots", address, size }, new Float64Array(size).fill(value));
    }
    for (const [index, table] of this.plan.tables.entries()) {
      if (table.setting === name)
        this.engine.write(
          { kind: "table", index },
          toTiles(table, entries(table.values), new Float64Array(tiledSize(table))),
        );
    }
  }
}
