/** The console's own files. They hold no registry data, so they need no token. */
import { readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import { gzipSync } from "node:zlib";
import { packagePath } from "../../source/package.ts";
import { Reply, unlessHeld } from "../api/route.ts";
import { type FrontCall, frontRoute } from "../front/call.ts";
import { HttpError } from "../problem.ts";
import { etagOf } from "../work/write.ts";

/** Nothing inline, nothing from another host, no framing, and no string is ever taken as markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

let files: Map<string, { plain: Reply; zipped: Reply }> | undefined;

/** All at once, so that an upgrade of the package under a running server cannot mix two releases. */
function readFiles(): NonNullable<typeof files> {
  return new Map(
    readdirSync(packagePath("dist", "console")).map((name) => {
      const bytes = readFileSync(packagePath("dist", "console", name));
      const headers = {
        "content-type": TYPES[extname(name)] ?? "application/octet-stream",
        "content-security-policy": POLICY,
        "cross-origin-opener-policy": "same-origin",
        "cross-origin-resource-policy": "same-origin",
        "referrer-policy": "same-origin",
        "cache-control": "no-cache",
        vary: "accept-encoding",
        etag: etagOf(bytes) as string,
      };
      const zipped = new Reply(200, gzipSync(bytes), { ...headers, "content-encoding": "gzip" });
      return [name, { plain: new Reply(200, bytes, headers), zipped }];
    }),
  );
}

function send(call: FrontCall, name: string): Reply {
  files ??= readFiles();
  const file = files.get(name);
  if (!file) throw new HttpError(404, "unknown-route", "The console has no such file.", "Open / and reload the page.");
  const takesGzip = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/.test(String(call.request.headers["accept-encoding"]));
  const reply = unlessHeld(call, takesGzip ? file.zipped : file.plain);
  // A browser takes over the headers of a "not modified", and would stop keeping the file.
  return reply.status === 304 ? new Reply(304, "", { ...reply.headers, "cache-control": "no-cache" }) : reply;
}

const OPEN = { method: "GET", needs: "nothing", outside: true } as const;

export const staticRoutes = [
  frontRoute({
    ...OPEN,
    id: "console",
    path: "/",
    summary: "The console.",
    handle: (call) => send(call, "index.html"),
  }),
  frontRoute({
    ...OPEN,
    id: "consoleFile",
    path: "/console/{file}",
    summary: "Its script, styles and icon.",
    handle: (call) => send(call, call.params.file as string),
  }),
];
