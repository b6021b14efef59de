/**
 * Derives the spec's types and its validator from the schema; compiling the validator ahead saves start-up time.
 * Puts the shaders' templates into a module, so that no file is read for them.
 */

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import { compile } from "json-schema-to-typescript";

const text = readFileSync(new URL("../schema/nefc.schema.json", import.meta.url), "utf8");
const folder = new URL("../src/frontend/generated/", import.meta.url);
const write = (name: string, content: string): void => writeFileSync(new URL(name, folder), content);

/** A description beside a reference would make a copy of the type that it refers to. A choice is a union. */
const bareReferences = (_: string, value: { $ref?: string; then?: object; else?: object } | null): unknown =>
  value?.$ref ? { $ref: value.$ref } : value?.else ? { anyOf: [value.then, value.else] } : value;

const ajv = new Ajv({
  allErrors: true,
  verbose: true,
  allowUnionTypes: true,
  inlineRefs: false,
  messages: false,
  strictNumbers: false,
  code: { source: true, esm: true },
});

mkdirSync(folder, { recursive: true });
write(
  "spec.ts",
  await compile(JSON.parse(text, bareReferences), "Spec", { bannerComment: "// Generated from the schema." }),
);
// ajv copies its list of errors for each one that it adds, which takes quadratic time.
const append = "function append(list, more) { for (const item of more) list.push(item); return list; }";
const validator = standalone.default(ajv, ajv.compile(JSON.parse(text)));
write("validate.js", `${validator.replaceAll("vErrors.concat(", "append(vErrors, ")}\n${append}`);
write(
  "validate.d.ts",
  'import type { ErrorObject } from "ajv";\nexport const validate: { (data: unknown): boolean; errors?: ErrorObject[] | null };\n',
);

const templates = new URL("../src/backends/webgpu/templates/", import.meta.url);
const texts = readdirSync(templates)
  .sort()
  .map((name) => [name.replace(".hbs", ""), readFileSync(new URL(name, templates), "utf8").replaceAll("\r", "")]);
mkdirSync(new URL("../generated/", templates), { recursive: true });
writeFileSync(
  new URL("../generated/templates.ts", templates),
  `export const TEMPLATES = ${JSON.stringify(Object.fromEntries(texts))};\n`,
);
