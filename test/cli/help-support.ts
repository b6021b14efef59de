import { execFileSync } from "node:child_process";
import { cli } from "../helpers/files.ts";

const helpOf = (...command) => execFileSync(process.execPath, [cli, ...command, "--help"], { encoding: "utf8" });

export const overview = helpOf();

/** Each command that `nefc --help` lists, with its own help and the arguments of its example. */
export const commands = [
  ...overview
    .split("Commands:")[1]
    .split("\n\n")[0]
    .matchAll(/^ {2}(\w+)/gm),
]
  .filter(([, name]) => name !== "help")
  .map(([, name]) => {
    const help = helpOf(name);
    return { name, help, example: /\nExample:\n {2}nefc (.*)/.exec(help)?.[1].split(" ") };
  });
