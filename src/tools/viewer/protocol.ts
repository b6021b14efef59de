import type { Diagnostic } from "../../support/diagnostics/errors.ts";

/** What the viewer's page and its server say to each other, over one WebSocket. */

/** A model as it is drawn. Paths are the spec's, and `parent` is the path of a network, or "" at the top. */
export interface Graph {
  readonly networks: readonly { readonly path: string; readonly parent: string }[];
  readonly objects: readonly GraphObject[];
  readonly connections: readonly GraphConnection[];
}

export interface GraphObject {
  readonly path: string;
  readonly parent: string;
  readonly kind: "input" | "ensemble" | "node";
  /** Of its value, and its neurons, over all members. */
  readonly dimensions: number;
  readonly neurons: number;
}

export interface GraphConnection {
  readonly path: string;
  readonly pre: string;
  readonly post: string;
  readonly learns: boolean;
  readonly toNeurons: boolean;
  readonly modulatory: boolean;
}

export type PlotKind =
  | "value"
  | "xy"
  | "raster"
  | "voltage"
  | "rates"
  | "tuning"
  | "decoded"
  | "weights"
  | "similarity"
  | "function"
  | "slider";

/** An entry of the spec's `view.panels`. It lies on a grid of 12 columns. The graph is a panel with no target. */
export interface Panel {
  readonly plot: PlotKind | "graph";
  /** A path, as a probe's target, or a connection for `weights`, or `probes.NAME` for what a probe reads. */
  readonly target?: string;
  readonly x?: number;
  readonly y?: number;
  readonly width?: number;
  readonly height?: number;
  /** The dimensions or neurons to show. */
  readonly index?: readonly number[];
  /** Of the values, or of a slider. */
  readonly range?: readonly [number, number];
  readonly label?: string;
  /** For `similarity`. */
  readonly vocabulary?: string;
  /** For `function`: an expression in `i` and `x`, and the range of `x`. */
  readonly basis?: string;
  readonly domain?: readonly [number, number];
}

/** The spec's `view`. */
export interface View {
  readonly panels?: readonly Panel[];
  /** The plots' low-pass filter and the time that they show, in seconds. */
  readonly filter?: number;
  readonly window?: number;
  /** Simulated seconds per second. 0 is as fast as it goes. */
  readonly speed?: number;
  /** Start at once, and pause at this time. */
  readonly play?: boolean;
  readonly stop?: number;
  readonly folded?: readonly string[];
}

export type ViewMode = "spec" | "spike" | "rate" | "direct" | "express";

export interface Details {
  readonly path: string;
  readonly parameters: readonly (readonly [name: string, value: string])[];
  /** The panels that it can have, with their defaults. */
  readonly offers: readonly Panel[];
}

/** Lines that do not change as the model runs. `values` has a row for each line, with a value for each `x`. */
export interface Curves {
  readonly x: readonly number[];
  readonly xLabel: string;
  readonly values: readonly (readonly number[])[];
  /** For a decoded function: what each line should be. */
  readonly targets?: readonly (readonly number[])[];
}

/** What the server knows of an open panel. */
export interface Feed {
  /** A name for each value of a sample, apart from those of `weights`. */
  readonly columns: readonly string[];
  /** Values in a sample, and steps between samples. A panel with no samples has a width of 0. */
  readonly width: number;
  readonly every: number;
  /** Each sample has `width` more values, from the ideal model. */
  readonly ideal: boolean;
  /** Of the weights that are shown, which may be a part of them. */
  readonly shape?: readonly [rows: number, columns: number];
  /** For `tuning` and `decoded`; for `function`, the basis. */
  readonly curves?: Curves;
  readonly range?: readonly [number, number];
  /** Such as "100 of 2,000 neurons". */
  readonly note?: string;
}

export type ToServer =
  | { readonly type: "play" | "pause" | "step" | "reset" }
  | { readonly type: "speed"; readonly speed: number }
  | { readonly type: "mode"; readonly mode: ViewMode }
  /** `null` gives a dimension back to the spec's signal. */
  | { readonly type: "input"; readonly path: string; readonly values: readonly (number | null)[] }
  | { readonly type: "details"; readonly path: string }
  /** All open panels, each under a number of the page's choice. The run waits for it after each `model`. */
  | { readonly type: "panels"; readonly panels: readonly (readonly [id: number, panel: Panel])[] }
  /** `revision` is that of the model that the page shows. */
  | { readonly type: "save"; readonly view: View; readonly revision: string }
  /** The page has taken one more binary message. The server waits while too many are outstanding. */
  | { readonly type: "taken" };

export type ToPage =
  /** At the start, and after each change of the file that compiles. `view` always has panels with positions. */
  | {
      readonly type: "model";
      readonly name: string;
      readonly description: string;
      readonly revision: string;
      readonly dt: number;
      readonly neurons: number;
      readonly graph: Graph;
      readonly view: View;
      readonly vocabularies: readonly string[];
    }
  /** With no errors among them, the spec is sound. */
  | { readonly type: "problems"; readonly diagnostics: readonly Diagnostic[] }
  /** `run` rises whenever time goes back to 0. `pace` is the speed that is reached. */
  | {
      readonly type: "state";
      readonly playing: boolean;
      readonly compiling: boolean;
      readonly run: number;
      readonly steps: number;
      readonly speed: number;
      readonly pace: number;
      readonly mode: ViewMode;
      readonly held: readonly (readonly [path: string, values: readonly (number | null)[]])[];
      readonly failure?: string;
    }
  | { readonly type: "details"; readonly details: Details }
  | { readonly type: "feed"; readonly id: number; readonly feed?: Feed; readonly error?: string }
  | { readonly type: "saved"; readonly revision?: string; readonly error?: string };

/** The code with which the server closes a page's socket when another page opens. */
export const TAKEN_OVER = 4000;

/**
 * Samples go to the page as binary messages: these four numbers as 32-bit integers, then samples × values as 32-bit
 * floats. Values are unfiltered, `raster` has spike counts, and `rates` has hertz.
 */
export const SAMPLES_HEADER = ["id", "run", "step of the first sample", "samples"] as const;
