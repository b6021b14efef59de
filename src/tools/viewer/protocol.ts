/** The messages between the viewer's page and its server, over one WebSocket. */

import type { Panel, View } from "../../frontend/generated/spec.ts";
import type { Diagnostic } from "../../support/diagnostics/errors.ts";
import type { Curves } from "../charts/curves.ts";
import type { Graph } from "../charts/graph.ts";
import type { Points } from "../charts/thin.ts";

/** The spec's `view`, and an entry of its `panels`. The graph is a panel with no target. */
export type { Panel, View };

export type PlotKind = Exclude<Panel["plot"], "graph">;

/** Whether a panel sets an input, and draws nothing. */
export const steers = (plot: Panel["plot"]) => plot === "slider" || plot === "expression";

/** The values that sliders give an input. A dimension that is `null` follows the spec's signal. */
export type InputOverride = readonly (number | null)[];
/** By the input's path. */
export type InputOverrides = ReadonlyMap<string, InputOverride>;

export type ViewMode = "spec" | "spike" | "rate" | "direct" | "express";

export interface Details {
  readonly path: string;
  readonly parameters: readonly (readonly [name: string, value: string])[];
  /** The panels that the object can have, with their defaults. */
  readonly offers: readonly Panel[];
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
  /** The shape of the weights that are shown, which may be a sample of the matrix. */
  readonly shape?: readonly [rows: number, columns: number];
  /** Which rows and columns of the matrix those are. */
  readonly indices?: readonly [rows: readonly number[], columns: readonly number[]];
  /** For `tuning` and `decoded`; for `function`, the basis. */
  readonly curves?: Curves;
  readonly range?: readonly [number, number];
  /** The columns are words or rules, and the strongest are named beside their lines. */
  readonly named?: boolean;
  /** What the spec's checks expect of the columns, against time. */
  readonly expected?: readonly (Points & { readonly column: number })[];
  /** For each column, the time constant of its probe's synapse, or null where the page's filter applies. */
  readonly filters?: readonly (number | null)[];
  /** Such as "100 of 2,000 neurons". */
  readonly note?: string;
}

export interface Warning extends Diagnostic {
  /** The paths of the objects and connections that it is about. */
  readonly about: readonly string[];
}

export type ToServer =
  | { readonly type: "play" | "pause" | "step" | "reset" }
  | { readonly type: "speed"; readonly speed: number }
  | { readonly type: "mode"; readonly mode: ViewMode }
  | { readonly type: "input"; readonly path: string; readonly values: InputOverride }
  /** Holds an input at the value of an expression. An empty text gives it back to the spec's signal. */
  | { readonly type: "expression"; readonly path: string; readonly text: string; readonly vocabulary?: string }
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
  /** With no errors among them, the spec is valid. */
  | { readonly type: "problems"; readonly diagnostics: readonly Diagnostic[] }
  /** The warnings of the model that is shown, and those of saturation in its run so far. */
  | { readonly type: "warnings"; readonly warnings: readonly Warning[] }
  /** `run` rises whenever time goes back to 0. `pace` is the measured speed. */
  | {
      readonly type: "state";
      readonly playing: boolean;
      readonly compiling: boolean;
      readonly run: number;
      readonly steps: number;
      readonly speed: number;
      readonly pace: number;
      readonly mode: ViewMode;
      readonly held: readonly (readonly [path: string, values: InputOverride])[];
      /** The expressions that hold inputs. */
      readonly typed: readonly (readonly [path: string, text: string])[];
      readonly failure?: string;
    }
  /** Answers an `expression`. After an error the input is as it was. */
  | { readonly type: "expression"; readonly path: string; readonly error?: string }
  | { readonly type: "details"; readonly details: Details }
  | { readonly type: "feed"; readonly id: number; readonly feed?: Feed; readonly error?: string }
  | { readonly type: "saved"; readonly revision?: string; readonly error?: string };

/** The most characters of a typed expression. */
export const LONGEST_EXPRESSION = 500;

/** The code with which the server closes a page's socket when another page opens. */
export const TAKEN_OVER = 4000;

/**
 * Samples go to the page as binary messages: these four numbers as 32-bit integers, then samples × values as 32-bit
 * floats. Values are unfiltered, `raster` has spike counts, and `rates` has hertz.
 */
export const SAMPLES_HEADER = ["id", "run", "step of the first sample", "samples"] as const;
