/** Where the time of a run went. */
export interface ProfileRow {
  readonly kind: "kernel" | "transfer";
  readonly name: string;
  readonly seconds: number;
  readonly calls: number;
}

export class Profile {
  private readonly totals = new Map<string, ProfileRow>();

  add(kind: ProfileRow["kind"], name: string, seconds: number, calls = 1): void {
    const earlier = this.totals.get(name) ?? { seconds: 0, calls: 0 };
    this.totals.set(name, { kind, name, seconds: seconds + earlier.seconds, calls: calls + earlier.calls });
  }

  /** Notes a transfer that began at `started`, by `performance.now()`, and has just ended. */
  transfer(name: string, started: number): void {
    this.add("transfer", name, (performance.now() - started) / 1000);
  }

  get rows(): ProfileRow[] {
    return [...this.totals.values()].sort((a, b) => b.seconds - a.seconds);
  }
}
