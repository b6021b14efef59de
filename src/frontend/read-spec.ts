/** Reads a spec into a model and its checks. What cannot be read is reported and left out, and the rest is still read. */

import { type Backend, targetOf } from "../backends/target.ts";
import type { Check } from "../ir/model/check.ts";
import type { Header, Mode, Model, ModelObject, Probe } from "../ir/model/model.ts";
import { MOST_STEPS, stepsIn } from "../ir/signal.ts";
import { objectFootprint, requireFit, requireWithinLimits } from "../nef/footprint.ts";
import { total } from "../support/collections.ts";
import { brief, count } from "../support/diagnostics/format.ts";
import { type Problems, reject, type Source, within } from "../support/diagnostics/problems.ts";
import { seedKey } from "../support/random-stream.ts";
import { ActionExpander, hasRouting } from "./actions/expand-actions.ts";
import { Cursor, Layers } from "./cursor.ts";
import type { Files } from "./data/files.ts";
import { OpenedFiles } from "./data/opened-files.ts";
import type * as Spec from "./generated/spec.ts";
import { Namespace, Registry, requireName } from "./names.ts";
import { readCheck } from "./readers/checks.ts";
import { ConnectionReader } from "./readers/connections/connections.ts";
import { type Dynamic, derivativeNode, isDynamic, readLoop } from "./readers/connections/loops.ts";
import { estimateConnectionMemory } from "./readers/connections/memory-estimate.ts";
import { SynapseReader } from "./readers/connections/synapses.ts";
import type { ReadContext } from "./readers/context.ts";
import { readEnsemble } from "./readers/ensembles/ensembles.ts";
import { NeuronReader } from "./readers/ensembles/neurons.ts";
import { defineConstants, type ParamOverride, readParam } from "./readers/networks/constants.ts";
import { type EntryOf, eachEntry, Flattener, type Network } from "./readers/networks/networks.ts";
import { Params } from "./readers/networks/params.ts";
import { readNode } from "./readers/nodes.ts";
import { readProbe } from "./readers/probes.ts";
import { readSignal } from "./readers/signals.ts";
import { numberOr, wholeOr } from "./readers/values.ts";
import { checkSchema } from "./schema-check.ts";

/** What a caller may put in place of the spec's own values. */
export interface Overrides {
  /** Values for `params`: numbers, or expressions over the others. */
  readonly set?: Readonly<Record<string, number | string>>;
  readonly seed?: number;
  readonly dt?: number;
  readonly time?: number;
  readonly mode?: Mode;
  /** Lets `module` nodes load and run their code. */
  readonly allowModules?: boolean;
}

type Root = Cursor<Spec.Spec>;

/** The spec as it is written, for a tool that looks up further paths and expressions in it. */
export interface SpecScopes {
  readonly root: Root;
  readonly networks: readonly Network[];
}

function overridesOf(root: Root, set: NonNullable<Overrides["set"]>): ParamOverride[] {
  const flags = new Cursor(set, { ...root.scope, source: { file: "--set" } });
  return flags
    .keys()
    .map((name) => ({ name, place: within(root.place, "params"), value: () => readParam(flags.need(name)) }));
}

const seedOf = (root: Root, { seed }: Overrides): number => {
  const own = root.scope.problems.attempt(() => wholeOr(root.get("seed"), 0));
  return seed ?? own ?? 0;
};

function readTiming(root: Root, overrides: Overrides): Pick<Header, "dt" | "time"> & { declaredTime: number } {
  const { problems } = root.scope;
  const own = {
    dt: problems.attempt(() => numberOr(root.get("dt"), 0.001, { above: 0 })) ?? 0.001,
    time: problems.attempt(() => numberOr(root.get("time"), 1, { above: 0 })) ?? 1,
  };
  const { dt = own.dt, time = own.time } = overrides;
  const steps = stepsIn(time, dt);
  if (steps < 1 || steps > MOST_STEPS) {
    const message = `${brief(time)} s in steps of ${brief(dt)} s makes ${steps < 1 ? "no step" : `more than the limit of ${count(MOST_STEPS, "step")}`}`;
    const place = within(root.place, root.has("dt") ? "dt" : "time");
    problems.error(place, message, "change time or dt; both are in seconds");
  }
  return { dt, time, declaredTime: own.time };
}

type Shared = Omit<ReadContext, "streamOf" | "fixedSeed" | "findInput">;

const readContextOf = ({ names, streamOf, fixedSeed }: Network, shared: Shared): ReadContext => ({
  ...shared,
  streamOf,
  fixedSeed,
  findInput: (...args) => names.input(...args),
});

const KINDS = { inputs: "an input", ensembles: "an ensemble", nodes: "a node" } as const;

interface Declaration {
  readonly object: Dynamic;
  readonly network: Network;
}

/** Inputs and aliases come first, since an ensemble's fit may name any of them. Returns a resolver for each alias. */
function readObjects(
  networks: readonly Network[],
  shared: Shared,
  time: number,
  allowModules: boolean,
): { aliases: (() => unknown)[]; dynamic: Declaration[] } {
  const dynamic: Declaration[] = [];
  const aliases: (() => unknown)[] = [];
  const declare = <K extends keyof typeof KINDS>(
    network: Network,
    section: K,
    read: (path: string, cursor: EntryOf<K>) => ModelObject,
  ): void =>
    eachEntry(network, section, (name, entry, map) => {
      const path = network.names.declare(name, KINDS[section], within(map.place, name), "key");
      const object = network.names.registry.add(read(path, entry()));
      if (!isDynamic(object)) return;
      // Nodes are folded in this order, so this one goes first, and no synapse is moved onto it.
      network.names.registry.add(derivativeNode(object));
      dynamic.push({ object, network });
    });
  for (const network of networks) {
    declare(network, "inputs", (path, cursor) => ({
      kind: "input",
      path,
      label: `input "${path}"`,
      place: cursor.place,
      signal: readSignal(cursor, { dt: shared.dt, time, key: network.streamOf(path) }),
    }));
    eachEntry(network, "aliases", (name, entry, map) =>
      aliases.push(network.names.declareAlias(name, within(map.place, name), entry)),
    );
  }
  for (const network of networks) {
    const context = readContextOf(network, shared);
    const { ensemble: defaults } = network.defaults;
    declare(network, "ensembles", (path, cursor) => readEnsemble(path, new Layers(cursor, defaults), context));
    declare(network, "nodes", (path, cursor) => readNode(path, cursor, allowModules));
  }
  return { aliases, dynamic };
}

function readConnections(
  networks: readonly Network[],
  actions: ActionExpander,
  reader: ConnectionReader,
  shared: Shared,
): void {
  const { problems, memory } = networks[0].body.scope;
  // Declare every connection's name before reading any, since a path may reach a later one through an alias.
  const pending = [...networks, ...actions.wiring].flatMap((network) => {
    const list = problems.attempt(() => network.body.get("connections"));
    const context = readContextOf(network, shared);
    return Array.from({ length: list?.length ?? 0 }, (_, k) =>
      problems.attempt(() => {
        const spec = actions.connection(network, (list as NonNullable<typeof list>).item(k));
        const name = spec.get("name");
        const path = name && network.names.declare(name.value, "a connection", name.place);
        return { spec, names: network.names, context, path };
      }),
    );
  });
  const named = pending.filter((each) => each !== undefined);
  requireFit(estimateConnectionMemory(named, reader.registry.objects.values(), memory), memory);
  for (const each of named)
    problems.attempt(() => reader.readConnection(each.spec, each.names, each.context, each.path));
  reader.terminations.connect(problems);
}

function readProbesAndChecks(
  networks: readonly Network[],
  reader: ConnectionReader,
  dt: number,
  time: number,
): Check[] {
  const probes = new Map<string, Probe | undefined>();
  const checks: Check[] = [];
  const own = networks.filter(({ used }) => !used);
  for (const network of own) {
    eachEntry(network, "probes", (name, entry, map) => {
      const path = network.names.prefix + name;
      probes.set(path, undefined);
      requireName(map, name);
      probes.set(path, readProbe(path, entry(), network.names, reader, dt));
    });
  }
  for (const network of own) {
    const { names, streamOf } = network;
    if (names.incomplete) continue;
    eachEntry(network, "checks", (name, entry, map) => {
      const path = names.prefix + name;
      requireName(map, name);
      checks.push(readCheck(path, entry(), names, probes, { dt, time, key: streamOf(`${path}#check`) }));
    });
  }
  return checks;
}

/** @param onExpanded Gets the objects before and after `expand-actions`, if the spec has anything for that step. */
export function readSpec(
  data: unknown,
  { source, stem, files }: { source: Source; stem: string; files: Files },
  overrides: Overrides & { readonly backend?: Backend },
  problems: Problems,
  onExpanded?: (before: readonly ModelObject[], after: readonly ModelObject[], seconds: number) => void,
): { model: Model; checks: Check[]; written: SpecScopes } {
  const { memory } = targetOf(overrides.backend);
  const scope = {
    source,
    problems,
    flaws: checkSchema(data, source, problems),
    params: new Params(problems),
    vocabularies: new Map(),
    data: new OpenedFiles(files),
    anchors: new WeakMap(),
    memory,
  };
  const root: Root = new Cursor(data as Spec.Spec, scope);
  defineConstants(root, overridesOf(root, overrides.set ?? {}), () => seedKey(seedOf(root, overrides)));
  const seed = seedOf(root, overrides);
  const { dt, time, declaredTime } = readTiming(root, overrides);

  const registry = new Registry();
  const flattener = new Flattener(seedKey(seed));
  flattener.flatten(root, new Namespace(registry));
  const { networks } = flattener;
  const shared = {
    dt,
    time: declaredTime,
    mode: overrides.mode,
    neurons: new NeuronReader(dt),
    synapses: new SynapseReader(dt),
  };
  const { aliases, dynamic } = readObjects(networks, shared, time, overrides.allowModules ?? false);
  // Connections take memory in proportion to their ends, so an absurd size must stop here.
  const objectsThatFit = (): ModelObject[] => {
    const objects = [...registry.objects.values()];
    requireFit(objects.map(objectFootprint), memory);
    requireWithinLimits(objects.filter((object) => object.kind === "ensemble"));
    return objects;
  };
  let declared = objectsThatFit();
  const actions = new ActionExpander((...args) => {
    const added = flattener.attach(...args);
    readObjects(added, shared, time, false);
    return added[0];
  });
  if (networks.some(hasRouting)) {
    const [before, started] = [declared, performance.now()];
    actions.expand(networks);
    declared = objectsThatFit();
    onExpanded?.(before, declared, (performance.now() - started) / 1000);
  }

  const reader = new ConnectionReader(registry, shared.synapses, overrides.allowModules ?? false);
  for (const { object, network } of dynamic)
    problems.attempt(() => readLoop(object, network, reader, readContextOf(network, shared)));
  readConnections(networks, actions, reader, shared);
  for (const follow of aliases) problems.attempt(follow);
  const checks = readProbesAndChecks(networks, reader, dt, time);
  reader.terminations.checkOutputs(problems);
  if (registry.objects.size === 0 && !problems.failed)
    reject(root.place, "the spec declares nothing", "add inputs, ensembles or nodes; nefc init writes a start");

  const header = {
    name: `${problems.attempt(() => root.get("name"))?.value ?? stem}`,
    seed,
    dt,
    time,
    neurons: total(declared, (object) => (object.kind === "ensemble" ? object.length * object.neurons : 0)),
    inputs: declared.flatMap((object) =>
      object.kind === "input" ? [{ name: object.path, size: object.signal.size }] : [],
    ),
    ...(registry.aliases.size > 0 && { aliases: registry.aliasPaths(problems) }),
  };
  const model = { header, place: root.place, objects: registry.objects, connections: reader.connections };
  return { model, checks, written: { root, networks } };
}
