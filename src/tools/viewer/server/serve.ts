/** The viewer's server. It listens on loopback, and gives its three files and its socket only for the token. */

import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { WebSocketServer } from "ws";
import { packagePath } from "../../../io/read.ts";
import { codeOf, explain } from "../../../io/system-error.ts";
import { UsageError } from "../../../support/diagnostics/errors.ts";
import { type SessionOptions, ViewerSession } from "./session.ts";

const LOOPBACK = "127.0.0.1";
const LONGEST_MESSAGE = 1 << 22;

const ASSETS: ReadonlyMap<string, string> = new Map([
  ["/viewer.js", "text/javascript"],
  ["/viewer.css", "text/css"],
]);

const pageHtml = (token: string): string => `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>nefc</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/viewer.css?token=${token}">
<script type="module" src="/viewer.js?token=${token}"></script>
</head>
<body></body>
</html>
`;

/** The path that a request asks for, if it has the token and comes from no other site. */
function admit(
  { headers: { host = "", origin }, url = "", socket }: IncomingMessage,
  token: string,
): string | undefined {
  const own = [LOOPBACK, "localhost"].map((name) => new URL(`http://${name}:${socket.localPort}`).host);
  if (!own.includes(host) || (origin !== undefined && origin !== `http://${host}`)) return undefined;
  const [path, query] = url.split("?");
  const given = Buffer.from(new URLSearchParams(query).get("token") ?? "");
  return given.length === token.length && timingSafeEqual(given, Buffer.from(token)) ? path : undefined;
}

async function respond(request: IncomingMessage, response: ServerResponse, token: string): Promise<void> {
  const path = admit(request, token);
  const connect = path === undefined ? "'none'" : `ws://${request.headers.host}`;
  const send = (status: number, type: string, body: string | Buffer): void =>
    void response
      .writeHead(status, {
        "Content-Type": `${type}; charset=utf-8`,
        "Content-Security-Policy": `default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; img-src data: blob:; connect-src ${connect}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'`,
        "Cross-Origin-Resource-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-store",
      })
      .end(body);
  if (path === undefined) return send(403, "text/plain", "Open the whole address that nefc view printed.\n");
  if (request.method !== "GET" && request.method !== "HEAD") return send(405, "text/plain", "Only GET is served.\n");
  if (path === "/") return send(200, "text/html", pageHtml(token));
  const type = ASSETS.get(path);
  if (!type) return send(404, "text/plain", "There is no such page.\n");
  await readFile(packagePath(`dist/page${path}`)).then(
    (body) => send(200, type, body),
    (error) => send(500, "text/plain", `The page cannot be read: ${explain(error)}. Install or build nefc again.\n`),
  );
}

export interface ViewServer {
  /** The address to open, with the token. */
  readonly url: string;
  readonly port: number;
  /** Settles once the first compilation has succeeded or failed. */
  readonly ready: Promise<void>;
  close(): Promise<void>;
}

export async function serveView(
  file: string,
  { port: requested = 0, ...options }: SessionOptions & { readonly port?: number } = {},
): Promise<ViewServer> {
  if (!Number.isInteger(requested) || requested < 0 || requested > 65535)
    throw new UsageError(
      `port must be a whole number from 0 to 65535, not ${requested}`,
      "leave it out for a free one",
    );
  const token = randomBytes(24).toString("hex");
  const session = await ViewerSession.of(file, options);
  const sockets = new WebSocketServer({ noServer: true, maxPayload: LONGEST_MESSAGE });
  const server = createServer((request, response) => void respond(request, response, token));
  server.on("upgrade", (request, socket, head) => {
    socket.on("error", () => socket.destroy());
    if (admit(request, token) === "/socket")
      sockets.handleUpgrade(request, socket, head, (page) => session.attach(page));
    else socket.end("HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n", () => socket.destroy());
  });
  await once(server.listen(requested, LOOPBACK), "listening").catch((error) => {
    const reason = codeOf(error) === "EADDRINUSE" ? "it is in use" : explain(error);
    throw new UsageError(`cannot listen on port ${requested}: ${reason}`, "choose another, or leave out --port");
  });
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://${LOOPBACK}:${port}/?token=${token}`,
    port,
    ready: session.begin(),
    async close() {
      for (const page of sockets.clients) page.terminate();
      server.close().closeAllConnections();
      await session.close();
    },
  };
}
