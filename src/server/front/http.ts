/** Puts the API on a port. */
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { PromptpatchError } from "../../core/errors.ts";
import { reasonOf } from "../log.ts";
import { badRequest, HttpError } from "../problem.ts";
import { atMost } from "../timing.ts";
import { type Front, STREAMED } from "./call.ts";

export interface Listening {
  url: string;
  /** Takes no more connections, and waits for the requests that are under way. */
  close(): Promise<void>;
}

/** Room for a file of the largest size, once JSON has escaped it. */
export const MAX_BODY_BYTES = 3 * 1024 * 1024;
const DRAIN_MS = 20_000;

export async function listen(front: Front, host: string, port: number): Promise<Listening> {
  let isClosing = false;
  const handle = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { method = "GET", url = "/", headers, socket } = request;
    // Only the last entry is the proxy's own; the caller can write the others.
    const forwarded = front.options.trustProxy
      ? String(headers["x-forwarded-for"] ?? "")
          .split(",")
          .at(-1)
          ?.trim()
          .slice(0, 64)
      : "";
    const address = forwarded || socket.remoteAddress;
    const answer = await front.answer({
      method,
      url,
      headers,
      address,
      body: () => bodyOf(request),
      http: { request, response },
    });
    if (answer === STREAMED) return;
    if (response.headersSent) return void response.destroy();
    if (isClosing) response.setHeader("connection", "close");
    response.writeHead(answer.status, answer.headers).end(answer.body);
  };
  // Longer than the minute for which load balancers commonly keep an idle connection.
  const server = createServer(
    { keepAliveTimeout: 75_000, headersTimeout: 20_000, requestTimeout: 60_000 },
    (request, response) => {
      const isPlain = request.method === "GET" && !isClosing;
      const again = isPlain ? front.answerAgain(request.url ?? "", request.headers) : undefined;
      if (again) return void response.writeHead(again.status, again.headers).end(again.body);
      handle(request, response).catch((thrown: unknown) => {
        front.log("error", "request-failed", { reason: reasonOf(thrown) });
        response.destroy();
      });
    },
  );
  await new Promise<void>((resolve, reject) => server.once("error", reject).listen(port, host, resolve)).catch(
    (thrown: unknown) => {
      throw new PromptpatchError(
        "listen-failed",
        `Cannot listen on ${host}:${port}: ${(thrown as NodeJS.ErrnoException).code === "EADDRINUSE" ? "the port is in use" : reasonOf(thrown)}.`,
        "Choose another with --port or --host.",
      );
    },
  );
  server.on("error", (thrown) => front.log("error", "accept-failed", { reason: reasonOf(thrown) }));
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      isClosing = true;
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      await atMost(DRAIN_MS, new Promise((resolve) => server.close(resolve)));
      clearInterval(sweep);
      server.closeAllConnections();
    },
  };
}

export function bodyTooLarge(): HttpError {
  return new HttpError(413, "body-too-large", "The body is over the limit of 3 MiB.", "Send less at a time.");
}

/** What is over the limit is read and dropped: closing at once could lose the caller the answer. */
function bodyOf(request: IncomingMessage): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    if (Number(request.headers["content-length"]) > MAX_BODY_BYTES) return reject(bodyTooLarge());
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
      else reject(bodyTooLarge());
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", () => reject(badRequest("The body was cut off.")));
    if (request.destroyed) reject(badRequest("The body was cut off."));
  });
}
