/** A spec to a model and its checks. What cannot be read is reported and left out, and the rest is still read. */

import type { Check } from "../ir/check.ts";
import { total } from "../ir/collections.ts";
import type { Header, Mode, Model, Node } from "../ir/model.ts";
import { type Problems, reject, type Source, within } from "../ir/problems.ts";
import { MOST_STEPS, stepsIn } from "../ir/signal.ts";
import { brief, count } from "../ir/words.ts";
import { objectFootprint, requireFit } from "../nef/footprint.ts";
import { seedKey, subKey } from "../random/stream.ts";
import { readCheck } from "./checks.ts";
import { ConnectionReader } from "./connections.ts";
import { Cursor, Layers } from "./cursor.ts";
import type { Files } from "./data/files.ts";
import { DataReader } from "./data/read-data.ts";
import { readEnsemble } from "./ensembles.ts";
import { isIdentifier } from "./expression/syntax.ts";
import type * as Spec from "./generated/spec.ts";
import { Namespace, requireName } from "./names.ts";
import { NeuronReader } from "./neurons.ts";
import { Params } from "./params.ts";
import { checkSchema } from "./schema-check.ts";
import { MOST_DIMENSIONS, readSignal } from "./signals.ts";
import { suggest } from "./suggest.ts";
import type { Surroundings } from "./surroundings.ts";
import { SynapseReader } from "./synapses.ts";
import { numberOr, readFunction, wholeOr } from "./values.ts";

/** What a caller may put in place of the spec's own values. */
export interface Overrides {
  /** Values for `params`: numbers, or expressions over the others. */
  readonly set?: Readonly<Record<string, number | string>>;
  readonly seed?: number;
  readonly dt?: number;
  readonly time?: number;
  readonly mode?: Mode;
}

type Root = Cursor<Spec.Spec>;

function defineParams(root: Root, set: NonNullable<Overrides["set"]>): void {
  const { params, problems } = root.scope;
  const own = root.get("params");
  for (const name of own?.keys() ?? []) {
    params.define(name, () => own?.need(name) as Cursor<Spec.Scalar>);
    if (isIdentifier(name)) continue;
    problems.error(
      within(own as Cursor<unknown>, name),
      `an expression cannot use a param called "${name}"`,
      'use only letters, digits and "_"',
      "key",
    );
  }
  for (const [name, value] of Object.entries(set)) {
    const given = new Cursor(value, { ...root.scope, source: { file: "--set" } });
    if (params.has(name)) params.define(name, () => new Cursor(value, given.scope, given, name));
    else
      problems.error(own ?? root, `there is no param "${name}" to set`, suggest(name, params.names(), "params"), "key");
  }
  for (const name of params.names()) problems.attempt(() => params.get(name));
}

function readTiming(root: Root, overrides: Overrides): Pick<Header, "seed" | "dt" | "time"> & { declaredTime: number } {
  const { problems } = root.scope;
  const own = {
    seed: problems.attempt(() => wholeOr(root.get("seed"), 0)) ?? 0,
    dt: problems.attempt(() => numberOr(root.get("dt"), 0.001, { above: 0 })) ?? 0.001,
    time: problems.attempt(() => numberOr(root.get("time"), 1, { above: 0 })) ?? 1,
  };
  const { seed = own.seed, dt = own.dt, time = own.time } = overrides;
  const steps = stepsIn(time, dt);
  if (steps < 1 || steps > MOST_STEPS) {
    const message = `${brief(time)} s in steps of ${brief(dt)} s makes ${steps < 1 ? "no step" : `more than ${count(MOST_STEPS, "step")}`}`;
    problems.error(within(root, root.has("dt") ? "dt" : "time"), message, "change time or dt; both are in seconds");
  }
  return { seed, dt, time, declaredTime: own.time };
}

function readNode(path: string, cursor: Cursor<Spec.Node>): Node {
  const dimensions = wholeOr(cursor.get("dimensions"), 1, { atLeast: 1, atMost: MOST_DIMENSIONS });
  const given = cursor.get("function");
  cursor.requireKnownKeys();
  return {
    kind: "node",
    path,
    label: `node "${path}"`,
    place: cursor,
    dimensions,
    length: 1,
    function: given && readFunction(given, dimensions, ["t"]),
  };
}

/** Reads each entry of a section on its own, so that one bad entry hides nothing about the others. */
function eachEntry<T>(
  section: () => Cursor<Record<string, T>> | undefined,
  problems: Problems,
  read: (name: string, entry: () => Cursor<T>, map: Cursor<unknown>) => void,
): boolean {
  const done = problems.attempt(() => {
    const map = section();
    for (const name of map?.keys() ?? [])
      problems.attempt(() => map && read(name, () => map.need(name) as Cursor<T>, map));
    return true;
  });
  return done ?? false;
}

export function readSpec(
  data: unknown,
  { source, stem, files }: { source: Source; stem: string; files: Files },
  overrides: Overrides,
  problems: Problems,
): { model: Model; checks: Check[] } {
  const root: Root = new Cursor(data as Spec.Spec, {
    source,
    problems,
    flaws: checkSchema(data, source, problems),
    params: new Params(),
    data: new DataReader(files),
  });
  defineParams(root, overrides.set ?? {});
  const { declaredTime, ...timing } = readTiming(root, overrides);
  const key = seedKey(timing.seed);
  const defaults = root.get("defaults");
  const [ensembleDefaults, connectionDefaults] = [defaults?.get("ensemble"), defaults?.get("connection")];
  const fixedSeed = problems.attempt(() => (root.has("fixed_seed") ? wholeOr(root.get("fixed_seed"), 0) : undefined));
  const names = new Namespace();
  const { dt } = timing;
  const settings: Surroundings = {
    dt,
    time: declaredTime,
    root: key,
    fixedSeed,
    mode: overrides.mode,
    neurons: new NeuronReader(dt),
    synapses: new SynapseReader(dt),
    findInput: (...args) => names.input(...args),
  };
  const declare = <T>(
    kind: string,
    section: () => Cursor<Record<string, T>> | undefined,
    read: (path: string, cursor: Cursor<T>) => Parameters<Namespace["add"]>[0],
  ) =>
    eachEntry(section, problems, (name, entry, map) => {
      names.declare(name, kind, within(map, name), "key");
      names.add(read(name, entry()));
    });
  const sections = [
    declare(
      "an input",
      () => root.get("inputs"),
      (path, place) => ({
        kind: "input",
        path,
        label: `input "${path}"`,
        place,
        signal: readSignal(place, { dt, key: subKey(key, path) }),
      }),
    ),
    declare(
      "an ensemble",
      () => root.get("ensembles"),
      (path, cursor) => readEnsemble(path, new Layers(cursor, ensembleDefaults ? [ensembleDefaults] : []), settings),
    ),
    declare("a node", () => root.get("nodes"), readNode),
  ];
  names.incomplete = sections.includes(false) || root.scope.flaws.withUnknownKeys.has(data);
  const declared = [...names.objects.values()];
  // Connections take memory in proportion to their ends, so an absurd size must stop here.
  requireFit(declared.map(objectFootprint));

  const reader = new ConnectionReader(names, dt, key, settings.synapses);
  const list = problems.attempt(() => root.get("connections"));
  for (let k = 0; list && k < list.length; k++) {
    problems.attempt(() => {
      const spec = new Layers(list.item(k), connectionDefaults ? [connectionDefaults] : []);
      const name = spec.get("name");
      if (name) names.declare(name.value, "a connection", name);
      reader.readConnection(spec);
    });
  }

  reader.finishConnections(problems);

  const probes = new Map<string, ReturnType<ConnectionReader["readProbe"]> | undefined>();
  const probesRead = eachEntry(
    () => root.get("probes"),
    problems,
    (name, entry, map) => {
      probes.set(name, undefined);
      requireName(map, name);
      probes.set(name, reader.readProbe(name, entry()));
    },
  );
  const checks: Check[] = [];
  eachEntry(
    () => (probesRead && !names.incomplete ? root.get("checks") : undefined),
    problems,
    (name, entry, map) => {
      requireName(map, name);
      checks.push(readCheck(name, entry(), names, probes, { dt, key: subKey(key, `check#${name}`) }));
    },
  );

  const header = {
    name: `${problems.attempt(() => root.get("name"))?.value ?? stem}`,
    ...timing,
    neurons: total(declared, (object) => (object.kind === "ensemble" ? object.length * object.neurons : 0)),
    inputs: declared.flatMap((object) =>
      object.kind === "input" ? [{ name: object.path, size: object.signal.size }] : [],
    ),
  };
  if (names.objects.size === 0 && !problems.failed)
    reject(root, "the spec declares nothing", "add inputs, ensembles or nodes; see the examples folder");
  return { model: { header, place: root, objects: names.objects, connections: reader.connections }, checks };
}
