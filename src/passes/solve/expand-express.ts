/** Replaces each express origin by a node: the exact function, plus a model of the neurons' error. */

import { add, type Expr, substituter, variable } from "../../ir/expr/expr.ts";
import { exprsKey } from "../../ir/expr/program.ts";
import { range } from "../../ir/matrix.ts";
import type { Ensemble, ErrorModel, Model, Origin } from "../../ir/model/model.ts";
import type { PerLane } from "../../ir/model/neuron.ts";
import { ensemblesOf, portName, portOf } from "../../ir/model/ports.ts";
import { expressNode, fittedOutputs } from "../../nef/decoding/express.ts";
import { keyAt } from "../../nef/noise.ts";
import { autoregression } from "../../numerics/autoregression.ts";
import { cached, mapValues } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { subKey } from "../../support/random-stream.ts";
import { exactCode, functionFor, type Replacement, replaceOrigins } from "../expand/replace-origins.ts";
import type { Context } from "../pass.ts";
import { fitDistortion, lagsAt, measureNoise, type NoiseFit } from "./fit-express.ts";

type Parameters = Record<string, number>;

function noiseParameters(output: number, correlations: readonly number[]): Parameters {
  const { weights, fresh } = autoregression(correlations) ?? { weights: correlations.map(() => 0), fresh: 1 };
  return {
    [`fresh${output}`]: fresh,
    ...Object.fromEntries(weights.map((weight, lag) => [`ar${output}_${lag}`, weight])),
  };
}

const givenParameters = ({ autocorrelation }: ErrorModel, size: number): Parameters =>
  Object.assign({}, ...range(size).map((k) => noiseParameters(k, autocorrelation[k])));

function fittedParameters(
  ensemble: Ensemble,
  origin: Origin,
  exact: readonly Expr[],
  member: number,
  noise: readonly NoiseFit[],
): Parameters {
  const own = noise.slice(member * origin.size, (member + 1) * origin.size);
  const parts = own.map(({ sd, correlations }, k) => ({ [`sd${k}`]: sd, ...noiseParameters(k, correlations) }));
  return Object.assign(fitDistortion(ensemble, origin, exact, member), ...parts);
}

export async function expandExpress(model: Model, context: Context): Promise<Model> {
  if (!ensemblesOf(model).some(({ origins }) => origins.some(({ express }) => express))) return model;
  const noises = await measureNoise(model, context);
  // Nodes with the same code share their expressions, so that they are prepared once.
  const nodes = new Map<string, ReturnType<typeof expressNode>>();
  return replaceOrigins(model, (ensemble, origin): Replacement | undefined => {
    const { express, size, name } = origin;
    if (!express) return undefined;
    const code = exactCode(ensemble, origin);
    invariant(code, "an express origin has no function");
    const exact = code.function;
    const fitted = express === "fitted";
    const build = () => {
      const { dt } = model.header;
      if (fitted) {
        const sds = range(size).map((k) => variable(`sd${k}`));
        return expressNode(
          fittedOutputs(exact, ensemble.radius),
          sds,
          sds.map(() => lagsAt(dt)),
          dt,
        );
      }
      const withOutputs = substituter(Object.fromEntries(exact.map((expr, k) => [`y${k}`, expr])));
      const means = exact.map((expr, k) => add(expr, withOutputs(express.distortion[k])));
      return expressNode(
        means,
        express.sd.map(withOutputs),
        express.autocorrelation.map(({ length }) => length),
        dt,
      );
    };
    const node = fitted ? cached(nodes, `${ensemble.radius} ${exprsKey(exact)}`, build) : build();

    const noise = noises.get(portName(portOf(ensemble.path, name))) ?? [];
    const each = range(ensemble.length).map((member): Parameters => {
      // Identical members still have noise of their own.
      const stream = subKey(ensemble.noiseKey, `express ${name} ${member}`);
      const own = fitted
        ? fittedParameters(ensemble, origin, functionFor(code, member), member, noise)
        : givenParameters(express, size);
      return { ...own, key: keyAt(stream, 0), other_key: keyAt(stream, 1) };
    });
    const parameters = mapValues(each[0], (_, parameter): PerLane => Float64Array.from(each, (own) => own[parameter]));
    return {
      function: node.function,
      inner: { parameters: { ...code.inner?.parameters, ...parameters }, states: node.states, step: node.step },
    };
  });
}
