/** The learning rules, by their names in a spec. */

import { bcm, oja, voja } from "./hebbian.ts";
import { pes, pesClassic } from "./pes.ts";
import { rls } from "./rls.ts";
import type { RuleType } from "./rule-type.ts";
import { stdp } from "./stdp.ts";
import { real, spike } from "./user-defined.ts";

export const ruleTypes: ReadonlyMap<string, RuleType> = new Map(
  Object.entries({ pes, pes_classic: pesClassic, rls, stdp, bcm, oja, voja, real, spike }),
);
