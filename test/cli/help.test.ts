import { readdirSync } from "node:fs";
import { join, parse } from "node:path";
import { expect, test } from "vitest";
import { root } from "../helpers/files.ts";
import { page, pages } from "../helpers/manual.ts";
import { commands, overview } from "./help-support.ts";

const flagsIn = (text) => [...text.matchAll(/(?<![\w=-])--[a-z][a-z-]*/g)].map(([flag]) => flag);

test("the overview lists every command that is declared, and has an example", () => {
  const declared = readdirSync(join(root, "src/cli/usage")).map((file) => parse(file).name);
  expect(commands.map(({ name }) => name).sort()).toEqual(declared.sort());
  expect(overview).toContain("\nExample:\n  nefc ");
});

test.each(commands)(
  "$name has an example that needs no shell, and the manual has it and its flags",
  ({ name, help, example }) => {
    expect(example[0]).toBe(name);
    expect(example.join(" ")).not.toMatch(/[*{$'|~]/);
    expect(page("docs/commands.md")).toContain(`\`nefc ${name}`);
    const described = new Set(flagsIn(pages.map(page).join("\n")));
    expect(flagsIn(help.split("Example:")[0]).filter((flag) => !described.has(flag))).toEqual([]);
  },
);

test.each(pages)("the commands that %s mentions, also in its prose, have the flags that it gives them", (name) => {
  for (const [mention, command] of page(name).matchAll(/(?<=`|npx |\$ |^)nefc ([a-z]+)[^`\n]*/gm)) {
    const flags = flagsIn(mention.replace(/"[^"]*"/g, ""));
    const help = commands.find(({ name }) => name === command)?.help ?? "";
    expect(flagsIn(help), mention).toEqual(expect.arrayContaining(flags));
  }
});
