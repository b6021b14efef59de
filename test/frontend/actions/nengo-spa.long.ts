import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { example } from "../../helpers/files.ts";
import { fixture, range, sum } from "../../helpers/simulate.ts";
import { meanRow } from "../../helpers/vectors.ts";

const likest = (row, names) => names[row.indexOf(Math.max(...row))];

/** How to read a run's words, as test/fixtures/actions/remake.py does, and how many right answers those make. */
const TASKS = {
  answers: {
    options: (D) => ({ set: { D } }),
    words({ answer }) {
      const names = ["STATEMENT", "QUESTION", "RED", "BLUE", "SQUARE", "CIRCLE"];
      return [0.8, 1.2].map((from) => likest(meanRow(answer, from, from + 0.1), names)).join(" ");
    },
    score: (words) => sum(words.split(" ").map((word, k) => +(word === ["SQUARE", "RED"][k]))),
  },
  "routed-sequence": {
    options: (size) => ({ set: { size }, time: 0.7 }),
    words: ({ letter: { data } }) =>
      range(data.length / 6)
        .map((k) => [...data.slice(6 * k, 6 * k + 6)])
        .filter((row) => Math.max(...row) > 0.4)
        .map((row) => likest(row, ["START", "A", "B", "C", "D", "E"]))
        .filter((word, k, all) => word !== all[k - 1])
        .join(" "),
    score: (words) => +words.startsWith("C D E A B C D E A B C"),
  },
};

test.each(fixture("actions/nengo-spa.json").cases)(
  "over ten seeds, $example in $size dimensions is right as often as in NengoSPA",
  async ({ example: name, size, neurons, words }) => {
    const task = TASKS[name];
    let right = 0;
    for (const seed of range(words.length)) {
      const model = await compile(example(name), { ...task.options(size), seed });
      expect(model.neurons).toBeLessThanOrEqual(neurons);
      const simulator = await model.start();
      right += task.score(task.words(await simulator.run()));
      await simulator.close();
    }
    expect(right).toBeGreaterThanOrEqual(sum(words.map(task.score)));
  },
);
