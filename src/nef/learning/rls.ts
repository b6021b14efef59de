import { mul, neg } from "../../ir/expr/expr.ts";
import { filtered, OF_POST, OF_PRE, type RuleType } from "./rule-type.ts";

/** Recursive least squares, as in FORCE (Sussillo and Abbott, 2009): each step, w changes by -error · P r / (1 + r · P r). */
export const rls: RuleType = {
  learns: "decoders",
  needs: ["pre"],
  spiking: false,
  steering: "error",
  numbers: { rate: { default: 1e-3, limits: { above: 0 } } },
  filters: { pre_synapse: 0.005 },
  build({ filters, numbers, dt }) {
    const { parameters, ...activity } = filtered("activity", OF_PRE.pre, filters.pre_synapse);
    return {
      parameters,
      whitens: { ...activity, first: numbers.rate * dt },
      steady: mul(neg(OF_POST.error), OF_PRE.whitened),
    };
  },
};
