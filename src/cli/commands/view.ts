import { locate } from "../../io/locate.ts";
import { serveView } from "../../tools/viewer/server/serve.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { EXIT, print, printJson, reportFailure, sanitise, say, sayDiagnostics } from "../terminal.ts";

async function openBrowser(url: string): Promise<void> {
  const failed = (): void => say("no browser could be opened; copy the address into one");
  try {
    (await (await import("open")).default(url)).on("error", failed);
  } catch {
    failed();
  }
}

type ViewFlags = Flags & { readonly port?: number; readonly open?: boolean };

export async function viewCommand(spec: string, flags: ViewFlags): Promise<number> {
  const { url, port, ready } = await serveView(locate(spec), {
    ...optionsOf(flags),
    port: flags.port,
    onProblems: (diagnostics) =>
      sayDiagnostics(diagnostics.filter(({ severity }) => severity === "error" || !flags.quiet)),
    onFault: (error) => reportFailure(error, spec),
  });
  if (flags.json) printJson({ url, port });
  else print(url);
  if (!flags.quiet && !flags.json) say(sanitise(`viewing ${spec}; press Ctrl-C to stop`));
  if (flags.open) await openBrowser(url);
  await ready;
  // The server keeps the process alive. Nothing needs closing, so Ctrl-C ends it at once, even in a long solve.
  return EXIT.success;
}
