/** What the routes that read and write one file share. */
import { readText } from "../../change/plan.ts";
import type { JsonSchema } from "../../core/data.ts";
import { NotFoundError } from "../../core/errors.ts";
import { flag, text } from "../../load/schema.ts";
import { shape } from "../../load/shape.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { parseYaml } from "../../load/yaml.ts";
import { tryDecode } from "../../source/decode.ts";
import { namesTag } from "../api/route.ts";
import { HttpError } from "../problem.ts";
import type { Call } from "../work/call.ts";
import { etagOf } from "../work/write.ts";

export const ACCEPT_POLICY_CHANGES = flag("For a platform admin: lets the change loosen a lock or drop a case.");

/** A file's own schema as a request's, so that what was read can be sent back as it is. */
export function fileBody(
  schema: JsonSchema,
  more: Record<string, JsonSchema> = {},
  required: string[] = [],
): JsonSchema {
  const properties = { ...schema.properties, etag: text("Ignored; send it as `If-Match`."), ...more };
  return { ...schema, properties, ...(required.length > 0 && { required }) };
}

/** The file under its own keys; `null` if it is not there, or is not YAML. */
export function contentOf<T>(snapshot: Snapshot, path: string, schema: JsonSchema): T | null {
  const bytes = snapshot.source.read(path);
  const decoded = bytes && tryDecode(bytes, path);
  const data = typeof decoded === "string" ? parseYaml(decoded, path).data : undefined;
  return data === undefined ? null : (shape(data, schema) as T);
}

/** A file that is not YAML is given as text, so that it can still be mended. */
export function storedFile({ snapshot, principal }: Call, path: string, schema: JsonSchema, what: string): object {
  const etag = etagOf(snapshot.source.read(path));
  if (etag === null) throw noFile(what);
  const mayReadText = principal.tenant === undefined || path.startsWith("tenants/");
  return {
    ...(contentOf<object>(snapshot, path, schema) ?? { yaml: mayReadText ? readText(snapshot.source, path) : null }),
    etag,
  };
}

/** The keys of a body that belong in the file, in the file's usual order. */
export function keysOf<T extends object>(body: T, schema: JsonSchema): T {
  const entries = Object.keys(schema.properties ?? {}).map((key) => [key, body[key as keyof T]]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export function noFile(what: string): NotFoundError {
  return new NotFoundError("no-file", `There is no ${what}.`, "Make it with PUT.");
}

export interface Condition {
  ifMatch: string | undefined;
  ifNoneMatch?: string | undefined;
  /** What was sent. */
  body: unknown;
}

/** Refuses to overwrite what the caller has not seen, and gives it both versions. */
export function assertCurrent(
  { ifMatch, ifNoneMatch, body }: Condition,
  snapshot: Snapshot,
  path: string,
  schema: JsonSchema,
): void {
  const etag = etagOf(snapshot.source.read(path));
  const isUnwanted = etag !== null && namesTag(ifNoneMatch, etag);
  if (etag === null ? ifMatch === undefined : namesTag(ifMatch, etag) && !isUnwanted) return;
  const both = { current: contentOf(snapshot, path, schema), etag, yours: body };
  if (ifMatch === undefined && !isUnwanted) {
    throw new HttpError(
      428,
      "precondition-required",
      "The file exists already. Nothing was written.",
      "Send its ETag as `If-Match`.",
      both,
    );
  }
  const hint = "Merge `yours` into `current`, and send that with `etag` as `If-Match`.";
  throw new HttpError(412, "edit-conflict", "The file has changed since it was read. Nothing was written.", hint, both);
}
