import { onTestFinished } from "vitest";
import { newToken } from "../../src/server/access/tokens.ts";
import { openStore } from "../../src/server/store/open.ts";

/** Waits until `check` gives something truthy, and gives that. */
export async function until(check, ms = 20_000) {
  for (const deadline = Date.now() + ms; ; ) {
    const result = await check();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Still not so: ${check}`);
    await new Promise((resolve) => setTimeout(resolve, 40));
  }
}

/** Requests with one token. Paths are under /api/v1; one that starts with `//` is from the root. */
export function clientOf(url, token) {
  const send = async (method, path, body, headers = {}) => {
    const response = await fetch(path.startsWith("//") ? url + path.slice(1) : `${url}/api/v1${path}`, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body: typeof body === "string" || body === undefined ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text !== "" && /json/.test(response.headers.get("content-type") ?? "");
    const { status } = response;
    return {
      status,
      headers: response.headers,
      etag: response.headers.get("etag"),
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  };
  return {
    token,
    send,
    get: (path, headers) => send("GET", path, undefined, headers),
    post: (path, body, headers) => send("POST", path, body, headers),
    put: (path, body, headers) => send("PUT", path, body, headers),
    delete: (path, headers) => send("DELETE", path, undefined, headers),
    /** Opens /events. `text` grows as they come. */
    async stream() {
      const stopper = new AbortController();
      const headers = token ? { authorization: `Bearer ${token}` } : {};
      const response = await fetch(`${url}/api/v1/events`, { headers, signal: stopper.signal });
      const stream = { status: response.status, text: "", ended: false, close: () => stopper.abort() };
      const read = async () => {
        for await (const chunk of response.body) stream.text += Buffer.from(chunk);
      };
      read()
        .catch(() => {})
        .then(() => (stream.ended = true));
      await until(() => stream.text !== "" || stream.ended);
      return stream;
    },
    /** A PUT with the file's present ETag. */
    async save(path, body) {
      const { etag } = await send("GET", path.split("?")[0]);
      return send("PUT", path, body, etag ? { "if-match": etag } : {});
    },
  };
}

/**
 * Runs `prompt serve` in a project, until the test ends. Options: `env`; `store`; and `keep`, for a server that
 * `beforeAll` starts and `afterAll` must `stop()`.
 */
export async function serve(project, args = [], { env, store, keep } = {}) {
  const child = project.start(
    ["serve", "--port", "0", "--poll", "0.2", ...(store ? ["--store", store] : []), ...args],
    { env },
  );
  let [stdout, stderr] = ["", ""];
  child.stdout.on("data", (chunk) => (stdout += chunk));
  child.stderr.on("data", (chunk) => (stderr += chunk));
  const exited = new Promise((resolve) => child.on("close", resolve));
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return exited;
  };
  if (!keep) onTestFinished(() => stop());
  const url = await until(() => {
    if (child.exitCode !== null) throw new Error(`The server stopped: ${stderr}`);
    return /Listening on (\S+)/.exec(stdout)?.[1];
  }, 60_000);
  return {
    url,
    child,
    stop,
    stdout: () => stdout,
    logs: () =>
      stderr
        .split("\n")
        .slice(0, -1)
        .filter((line) => line.startsWith("{"))
        .map((line) => JSON.parse(line)),
    anonymous: clientOf(url),
    /** A client with a new token. `holder` may have `tenant`, `sensitive`, `name`, `email` and `rateLimit`. */
    async as(role, holder = {}) {
      const { secret, record } = newToken({ name: role, role, ...holder });
      const opened = await openStore({ root: project.dir, store });
      await opened.saveToken(record).finally(() => opened.close());
      return clientOf(url, secret);
    },
  };
}
