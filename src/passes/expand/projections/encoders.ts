/** Expands rules that learn encoders, such as Voja, and encoders that are loaded. */

import { asMatrix, range, routing } from "../../../ir/matrix.ts";
import type { Factor } from "../../../ir/matrix-product.ts";
import { NEURONS } from "../../../ir/model/connection.ts";
import { encodersPath } from "../../../ir/model/names.ts";
import { portName, portOf } from "../../../ir/model/ports.ts";
import { OF_POST } from "../../../nef/learning/rule-type.ts";
import { type Editor, identityTerm, type Owner, selectElements, stridedSlice } from "../../editor.ts";
import { type GatedRule, learn } from "./learning.ts";
import { learnedLabel, limitFor } from "./materialise.ts";
import { confineTo } from "./reach.ts";
import { columnSide, typicalRates } from "./sides.ts";

/** A rule for encoders, with the elements of the ensemble that its connection reaches. */
interface EncoderRule extends GatedRule {
  readonly elements: readonly number[];
}

/** What the connections onto one ensemble do to its encoders. `loaded` has each member's, from `start_from`. */
export interface EncoderChanges {
  readonly owner: Owner;
  readonly rules: EncoderRule[];
  loaded?: readonly Float64Array[];
}

/**
 * Moves an ensemble's encoders into one matrix per member, which rules can change and all its input goes through.
 * Returns the matrices as a factor, for probes.
 */
export function learnEncoders(editor: Editor, path: string, { owner, rules, loaded }: EncoderChanges): Factor<string> {
  const ensemble = editor.ensemble(path);
  const { neurons, dimensions, length, radius, members } = ensemble;
  const input = editor.node(ensemble, `${path}#input`, length * dimensions, []);
  editor.connections = editor.connections.map((connection) =>
    portName(connection.post) === path ? { ...connection, post: input } : connection,
  );
  editor.link(ensemble, [identityTerm(input, length * dimensions)], editor.add({ ...ensemble, encodedOutside: true }));

  const blocks = members.map(({ encoders }, member) => {
    const rows = stridedSlice(member * neurons, neurons);
    const columns = stridedSlice(member * dimensions, dimensions);
    const ref = encodersPath(path, member);
    const activity = [selectElements(portOf(path, NEURONS), rows)];
    const sides = {
      columns: columnSide([selectElements(input, columns)], { port: input, list: columns }),
      rows: {
        size: neurons,
        signal: (name: string) => (name === "post" ? activity : undefined),
        rates: () => typicalRates(editor, { port: portOf(path, NEURONS), list: rows }),
      },
    };
    const extent = { rows: neurons, columns: dimensions };
    const confined = rules.map((gated) => {
      if (gated.elements.some((element) => Math.floor(element / dimensions) === member)) return gated;
      const rule = confineTo(gated.rule, OF_POST.reached);
      return { ...gated, rule: { ...rule, parameters: { ...rule.parameters, post_reached: 0 } } };
    });
    const limit = limitFor(editor.objects, portOf(path));
    const learning = rules.length > 0 ? { ...learn(editor, owner, ref, confined, sides), limit } : undefined;
    const source = editor.add({
      kind: "weights",
      path: ref,
      label: learnedLabel(owner),
      place: owner.place,
      ...extent,
      matrix: asMatrix({ ...extent, values: loaded?.[member] ?? encoders }),
      loaded: loaded && true,
      activity: 1,
      learning,
    });
    const perRadius = { ...routing(range(dimensions), columns), values: radius.map((r) => 1 / r) };
    editor.link(owner, [{ source: input, matrix: perRadius }], source);
    editor.link(owner, [{ source, matrix: routing(rows, range(neurons)) }], portOf(path, NEURONS));
    return { ...extent, ref };
  });
  return { blocks };
}
