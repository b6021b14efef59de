/** What the headings of a table's columns say: which is the time, in what unit, and which only label the rows. */

/** A time in this unit is `value * seconds / parts` seconds. Dividing gives 0.009 for 9 ms, where multiplying would not. */
export interface Unit {
  readonly seconds: number;
  readonly parts: number;
}

export const SECOND: Unit = { seconds: 1, parts: 1 };

const UNITS: readonly (readonly [RegExp, Unit])[] = [
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(ms|msecs?|millis|milli ?sec(ond)?s?)$/, { seconds: 1, parts: 1e3 }],
  [/^([uμ]s|[uμ]secs?|micros|micro ?sec(ond)?s?)$/, { seconds: 1, parts: 1e6 }],
  [/^(ns|nsecs?|nanos|nano ?sec(ond)?s?)$/, { seconds: 1, parts: 1e9 }],
  [/^(mins?|minutes?)$/, { seconds: 60, parts: 1 }],
  [/^(h|hrs?|hours?)$/, { seconds: 3600, parts: 1 }],
  [/^days?$/, { seconds: 86_400, parts: 1 }],
];

const unitNamed = (name: string): Unit | undefined => UNITS.find(([pattern]) => pattern.test(name))?.[1];

/** In lower case, with single spaces: "Time_us", "timeUs" and "time [us]" all give "time us". */
const wordsOf = (heading: string): string =>
  heading
    .normalize("NFKC")
    .replace(/([Tt]ime|[Ss]tamp|^t|[Ee]lapsed)(?=\p{Lu})/gu, "$1 ")
    .replace(/(?<=\p{Ll})(?=Time)/gu, " ")
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, " ")
    .trim();

const TIME = /^(?:(?:elapsed|sim|simulation) ?)?(time ?stamps?|times?|t)(?: (?:in )?(.+))?$/;
const BRACKETED = /[([/]\s*([^\s)\]][^)\]]*)/;

export interface TimeHeading {
  /**
   * How surely this is the time column: 3 for "time", 2 for "t" or a bare unit, which may be something else, 1 for a name
   * that only starts so, such as "time_left", and 0 for any other.
   */
  readonly rank: number;
  readonly unit?: Unit;
  /** The text in the unit's position, if it is not a known unit. */
  readonly unknown?: string;
}

export function readTimeHeading(heading: string): TimeHeading {
  const words = wordsOf(heading).replace(/^(\S+) time$/, (all, first) => (unitNamed(first) ? `time ${first}` : all));
  const [, name, rest] = TIME.exec(words) ?? [];
  const bracketed = BRACKETED.exec(heading)?.[1];
  const last = words.slice(words.lastIndexOf(" ") + 1);
  // A bare "h" is more likely a variable than an hour.
  const unit = unitNamed(rest ?? "") ?? (words.length > 1 ? unitNamed(last) : undefined);
  const likely = last === words || /^(sample|trial) time /.test(words);
  if (!name) return { rank: unit && likely ? 2 : 0, unit, unknown: unit ? undefined : bracketed };
  const plain = rest === undefined || unitNamed(rest) !== undefined || rest === wordsOf(bracketed ?? "");
  return { rank: !plain ? 1 : name === "t" ? 2 : 3, unit, unknown: unit ? undefined : rest };
}

export const namesTime = (heading: string): boolean => readTimeHeading(heading).rank > 1;

/** What pandas, R and MATLAB put above the labels of the rows, also after reading such a file and writing it again. */
export const namesIndex = (heading: string): boolean =>
  /^(|unnamed: ?\d+|index|level_\d+|row|row[._ ]?names?|\.\.\.1)$/i.test(heading);

/** The headings that pandas and R give to columns that have no names. */
export const areAutomatic = (headings: readonly string[]): boolean =>
  headings.every((heading, k) => heading === `${k}` || heading === `V${k + 1}` || heading === `X${k + 1}`);
