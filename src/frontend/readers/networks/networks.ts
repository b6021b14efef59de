/** Flattens nested and used networks into one list. */

import { exprsKey } from "../../../ir/expr/program.ts";
import { cached, total } from "../../../support/collections.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { LIMITS, quietly } from "../../../support/diagnostics/limits.ts";
import { Rejection, reject, type Source, within } from "../../../support/diagnostics/problems.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";
import { type StreamKey, seedKey, subKey } from "../../../support/random-stream.ts";
import { Cursor, type Scope } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import type { Namespace } from "../../names.ts";
import { checkSchema, type Flaws } from "../../schema-check.ts";
import { PATH_HINT } from "../../syntax/hints.ts";
import { parse } from "../../syntax/parse.ts";
import { readNumber, readWhole } from "../values.ts";
import { type Body, defineConstants, readParam } from "./constants.ts";
import { Params } from "./params.ts";

export interface Network {
  readonly body: Body;
  readonly names: Namespace;
  /** Nearest first. */
  readonly defaults: {
    readonly ensemble: readonly Cursor<Spec.Ensemble>[];
    readonly connection: readonly Cursor<Spec.Connection>[];
  };
  /** The random stream of an object that the network declares, by its full path. */
  streamOf(path: string): StreamKey;
  readonly fixedSeed?: number;
  /** The network comes from a file named by `use`, so its probes and checks are ignored. */
  readonly used: boolean;
  /** The files that enclose the network, outermost first. */
  readonly files: readonly string[];
}

type Section = "inputs" | "aliases" | "ensembles" | "nodes" | "probes" | "checks" | "networks" | "actions";
export type EntryOf<K extends Section> = Cursor<NonNullable<Spec.Network[K]>[string]>;

/** Reads each entry of a section on its own, so that one bad entry hides nothing about the others. */
export function eachEntry<K extends Section>(
  { body, names }: Network,
  section: K,
  read: (name: string, entry: () => EntryOf<K>, map: Cursor<unknown>) => void,
): void {
  const { problems } = body.scope;
  const done = problems.attempt(() => {
    const map = body.get(section) as Cursor<Record<string, unknown>> | undefined;
    for (const name of map?.keys() ?? [])
      problems.attempt(() => map && read(name, () => map.need(name) as EntryOf<K>, map));
    return true;
  });
  names.incomplete ||= !done;
}

/** How much a network contains, counting all networks inside it. */
interface Size {
  networks: number;
  objects: number;
}

const SECTIONS = ["inputs", "ensembles", "nodes", "connections", "aliases", "probes", "checks", "actions"] as const;

/** The keys that say how neurons implement a network, rather than what it computes. */
export const IMPLEMENTATION: { ensemble: (keyof Spec.Ensemble)[]; connection: (keyof Spec.Connection)[] } = {
  ensemble: [
    "neurons",
    "neuron",
    "max_rate",
    "intercept",
    "tuning",
    "gain",
    "bias",
    "solver",
    "decoder_noise",
    "mode",
    "seed",
    "noise",
    "noise_frequency",
    "kill",
    "saturates",
    "headroom",
    "device",
  ],
  connection: ["weights", "dale", "seed"],
};

const STANDARD = /^std\/([^.]*)$/;

/** Any `with` takes this key, as a default for the ensembles of the used file, unless that has a param of the name. */
const SATURATES = "saturates";

function defaultsFromWith(entry: Body | undefined, body: Body): Cursor<Spec.Ensemble>[] {
  const given = body.scope.params.has(SATURATES) ? undefined : entry?.get("with")?.get(SATURATES);
  if (!given) return [];
  const saturates =
    typeof given.value === "boolean" ? given.value : readNumber((given as Cursor<Spec.Numbers>).scalar()) !== 0;
  return [new Cursor({ saturates }, given.scope, entry, "with")];
}

/** A file that `use` names, parsed once. */
interface UsedFile {
  readonly source: Source;
  readonly identity: string;
  readonly data: Spec.Network;
  readonly flaws: Flaws;
  /** Uses with the same params share their constants, and all that is worked out from them. */
  readonly constants: Map<string, { shared: Scope; numbers: Readonly<Record<string, number>> }>;
}

export class Flattener {
  readonly networks: Network[] = [];
  private readonly usedFiles = new Map<string, UsedFile | "broken">();
  private readonly sizes = new Map<unknown, Size>();
  private readonly paths = new Map<string, { file: string; identity: string }>();

  constructor(private readonly root: StreamKey) {}

  /** Counts first, since a few files that each use the next many times expand to exponentially many networks. */
  flatten(body: Body, names: Namespace): void {
    const size = this.sizeOf(body, [body.scope.data.files.identify(body.source.file)], 0);
    for (const [key, noun] of [
      ["networks", "network"],
      ["objects", "object"],
    ] as const) {
      if (size[key] <= LIMITS[key]) continue;
      const message = `with each use written out, the spec has more than the limit of ${count(LIMITS[key], noun)}`;
      reject(body.place, message, 'use arrays, with "length", for what repeats', 0);
    }
    this.add(body, undefined, names);
  }

  /** Adds a network that the compiler has generated. Returns it, and then the networks inside it. */
  attach(body: Body, names: Namespace, outer: Network): Network[] {
    const first = this.networks.length;
    this.add(body, body, names, outer);
    return this.networks.slice(first);
  }

  private sizeOf(body: Body, files: readonly string[], depth: number): Size {
    return cached(this.sizes, body.value, () => {
      const objects = total(SECTIONS, (key) => {
        const section = quietly(() => body.get(key));
        return section ? section.length + section.keys().length : 0;
      });
      const size = { networks: 0, objects };
      const map = depth < LIMITS.networkDepth ? quietly(() => body.get("networks")) : undefined;
      for (const name of map?.keys() ?? []) {
        const inner = quietly(() => {
          const declared = (map as NonNullable<typeof map>).need(name);
          if (!declared.has("use")) return this.sizeOf(declared, files, depth + 1);
          const { source, data, flaws, identity } = this.open(declared.need("use"), files);
          return this.sizeOf(new Cursor(data, { ...body.scope, source, flaws }), [...files, identity], depth + 1);
        });
        size.networks += 1 + (inner?.networks ?? 0);
        size.objects += inner?.objects ?? 0;
      }
      return size;
    });
  }

  /** @param entry Where the network is declared. That is `body` itself, unless the network comes from `use`. */
  private add(body: Body, entry: Body | undefined, names: Namespace, outer?: Network): void {
    const { problems, flaws } = body.scope;
    const whole = (cursor: Cursor<Spec.Scalar> | undefined): number | undefined => cursor && readWhole(cursor);
    const own = problems.attempt(() => body.get("defaults"));
    const inherit = problems.attempt(() => own?.get("inherit"))?.value ?? "all";
    const layers = <T>(
      get: () => Cursor<T> | undefined,
      inheritedKeys: readonly string[],
      outerLayers: readonly Cursor<T>[] = [],
    ) => [
      ...[problems.attempt(get)].filter((layer) => layer !== undefined),
      ...(inherit === "all"
        ? outerLayers
        : outerLayers.map((layer) => layer.only(inherit === "none" ? [] : inheritedKeys))),
    ];
    const seed = problems.attempt(() => whole(entry?.get("seed")));
    const isUsed = entry !== undefined && entry.value !== body.value;
    const network: Network = {
      body,
      names,
      defaults: {
        ensemble: [
          ...(problems.attempt(() => defaultsFromWith(entry, body)) ?? []),
          ...layers(() => own?.get("ensemble"), IMPLEMENTATION.ensemble, outer?.defaults.ensemble),
        ],
        connection: layers(() => own?.get("connection"), IMPLEMENTATION.connection, outer?.defaults.connection),
      },
      streamOf:
        seed === undefined
          ? (outer?.streamOf ?? ((path) => subKey(this.root, path)))
          : (path) => subKey(seedKey(seed), path.replaceAll(names.prefix, "")),
      fixedSeed: problems.attempt(() => whole(entry?.get("fixed_seed") ?? body.get("fixed_seed"))) ?? outer?.fixedSeed,
      used: isUsed || Boolean(outer?.used),
      files:
        outer && !isUsed ? outer.files : [...(outer?.files ?? []), body.scope.data.files.identify(body.source.file)],
    };
    names.incomplete ||= flaws.withUnknownKeys.has(body.value);
    this.networks.push(network);
    eachEntry(network, "networks", (name, inner, map) => {
      const innerNames = names.declareNetwork(name, within(map.place, name));
      // The flag stays set if reading the body throws.
      innerNames.incomplete = true;
      const declared = inner();
      if (innerNames.prefix.split(".").length - 1 > LIMITS.networkDepth)
        declared.reject(
          `networks are nested deeper than the limit of ${LIMITS.networkDepth}`,
          "put some side by side",
          "key",
        );
      const innerBody = declared.has("use") ? this.use(declared, network) : this.inline(declared);
      innerNames.incomplete = false;
      this.add(innerBody, declared.has("use") ? declared : innerBody, innerNames, network);
    });
  }

  private inline(declared: Body): Body {
    declared.forbid(["with"], 'needs "use"');
    if (!declared.has("params") && !declared.has("vocabularies")) return declared;
    const { scope } = declared;
    const inner: Scope = {
      ...scope,
      params: new Params(scope.problems, scope.params),
      vocabularies: new Map(scope.vocabularies),
    };
    const body = new Cursor(declared.value, inner, declared.parent, declared.key);
    defineConstants(body, [], () => this.root);
    return body;
  }

  private use(declared: Body, outer: Network): Body {
    const { scope } = declared;
    declared.allowOnly(["use", "with", "seed", "fixed_seed"], 'cannot go with "use"');
    const named = declared.need("use");
    const given = declared.get("with");
    const { source, data, flaws, constants } = this.open(named, outer.files);
    const names = (given?.keys() ?? []).filter((name) => name !== SATURATES || Object.hasOwn(data.params ?? {}, name));
    const overrides = names.map((name) => {
      const cursor = (given as NonNullable<typeof given>).need(name);
      const value = readParam(cursor);
      const key = `${name} ${value.columns} ${value.pointer} ${value.pointerRows} ${exprsKey(value.items)}`;
      return { name, place: cursor.place, value: () => value, key };
    });
    const sourceWith = (numbers: Readonly<Record<string, number>>): Source => ({
      ...source,
      usedAt: named.place,
      standard: STANDARD.test(named.value) ? { name: named.value, given: names, numbers } : undefined,
    });
    const { shared, numbers } = cached(constants, overrides.map(({ key }) => key).join("\n"), () => {
      const params = new Params(scope.problems);
      const shared = { ...scope, source: sourceWith({}), flaws, params, vocabularies: new Map() };
      defineConstants(new Cursor(data, shared), overrides, () => this.root);
      return { shared, numbers: params.numbers() };
    });
    return new Cursor(data, { ...shared, source: sourceWith(numbers) });
  }

  private locate(named: Cursor<string>): { file: string; identity: string } {
    const { data } = named.scope;
    const standard = STANDARD.exec(named.value)?.[1];
    const known = standard === undefined ? [] : data.files.standardNames();
    if (standard !== undefined && !known.includes(standard))
      named.reject(`there is no standard network "${standard}"`, suggest(standard, known, "standard networks"));
    const file =
      standard === undefined ? data.files.resolve(named.value, named.source.file) : data.files.standardPath(standard);
    return { file, identity: data.files.identify(file) };
  }

  /** @param files The files that enclose this `use`, to detect a cycle. */
  private open(named: Cursor<string>, files: readonly string[]): UsedFile {
    const { data, problems } = named.scope;
    const { file, identity } = cached(this.paths, `${named.source.file}\n${named.value}`, () => this.locate(named));
    if (files.includes(identity)) {
      named.reject(
        `${file} uses itself`,
        `the chain of uses is ${[...files.slice(files.indexOf(identity)), identity].map((path) => path.split(/[\\/]/).pop()).join(" -> ")}; remove one`,
      );
    }
    const read = (): UsedFile => {
      let text: string;
      try {
        text = data.files.text(file);
      } catch (error) {
        return named.reject(`cannot read ${file}: ${(error as Error).message}`, PATH_HINT);
      }
      const source = { file, text, usedAt: named.place };
      const parsed = parse(source, text, problems);
      const flaws = checkSchema(parsed, source, problems);
      return { source, identity, data: parsed as Spec.Network, flaws, constants: new Map() };
    };
    const used = cached(this.usedFiles, identity, () => problems.attempt(read) ?? "broken");
    if (used === "broken") throw new Rejection();
    return used;
  }
}
