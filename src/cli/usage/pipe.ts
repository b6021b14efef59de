import { command } from "../program.ts";

export const declarePipe = (keepCode: () => void) =>
  command("pipe", "serve the Python package over standard input and output; it starts this itself", "pipe", async () =>
    (await import("../commands/pipe.ts")).pipeCommand(keepCode),
  );
