/** Opens a bundle: all of it, or none. */
import { quote } from "../../core/diagnostic.ts";
import { NotFoundError, PromptpatchError } from "../../core/errors.ts";
import { hashOf, sha256Hex } from "../../core/hash.ts";
import type { Contents } from "../engine/contents.ts";
import type { BundleInput } from "../types.ts";
import { decodePrompt, decodeTenant } from "./decode.ts";
import { BUNDLE_FORMAT, type Bundle, type BundledTenant } from "./format.ts";
import { hasBundleShape } from "./shape.ts";

function damaged(why: string): PromptpatchError {
  const hint = "Build it again with `prompt build`, and do not edit it.";
  return new PromptpatchError("bundle-damaged", `The bundle is refused: ${why}.`, hint);
}

function isBytes(input: unknown): input is Uint8Array | ArrayBuffer {
  return ArrayBuffer.isView(input) || input instanceof ArrayBuffer;
}

/** A parsed object is copied, so that the caller can neither change the prompts nor find its object frozen. */
function textOf(input: BundleInput): string {
  if (isBytes(input)) return new TextDecoder("utf-8", { fatal: true }).decode(input);
  return typeof input === "string" ? input.replace(/^\uFEFF/, "") : JSON.stringify(input);
}

/** A bundle that is still as it was written is in canonical form already, and working that out is half of a load. */
function isIntact(bundle: Partial<Bundle>, text: string): boolean {
  const start = `{"checksum":"${bundle.checksum}",`;
  if (text.startsWith(start) && sha256Hex(`{${text.slice(start.length).trimEnd()}`) === bundle.checksum) return true;
  return hashOf({ ...bundle, checksum: undefined }) === bundle.checksum;
}

export function isBundle(input: BundleInput): boolean {
  return typeof input === "string" || isBytes(input) || Object.values(input).some((value) => typeof value !== "string");
}

export function readBundle(input: BundleInput): Contents {
  let bundle: Partial<Bundle> | null;
  let text: string;
  try {
    text = textOf(input);
    bundle = JSON.parse(text);
  } catch {
    throw damaged("it is not whole JSON in UTF-8 (pass the file's content, not its path)");
  }
  const format = bundle?.promptpatch_bundle;
  if (typeof format === "number" && format > BUNDLE_FORMAT) {
    const message = `The bundle is in format ${format}, and this release of promptpatch reads format ${BUNDLE_FORMAT}.`;
    throw new PromptpatchError("format-unsupported", message, "Upgrade promptpatch.");
  }
  if (!bundle || format !== BUNDLE_FORMAT) throw damaged("it is not a promptpatch bundle");
  let why = "its content is not in the bundle format";
  try {
    if (!isIntact(bundle, text)) why = "its checksum does not match its content";
    else if (hasBundleShape(bundle)) return decode(bundle);
  } catch {
    // It is nested too deeply to follow, or a text in it that must be JSON is not.
  }
  throw damaged(why);
}

function decode(bundle: Bundle): Contents {
  const prompts = new Map(bundle.prompts.map((prompt) => [prompt.name, decodePrompt(prompt)]));
  const tenants = new Map(bundle.tenants.map((tenant) => [tenant.name, decodeTenant(tenant)]));
  const leftOut = new Map(
    bundle.tenants.flatMap(({ name, left_out }) => (left_out ? [[name, left_out] as const] : [])),
  );
  const hasAllItsPrompts = (tenant: BundledTenant): boolean => !!tenant.prompts?.length && !tenant.only_listed_prompts;
  const settled =
    bundle.only_listed_prompts && new Set(bundle.tenants.filter(hasAllItsPrompts).map(({ name }) => name));
  const listed = bundle.only_listed_tenants && new Set(tenants.keys());
  return { prompts, tenants, commit: bundle.commit, refusal: refusalOf(listed, leftOut, settled) };
}

// Apart from `decode`, so that the closure does not hold on to the whole bundle.
function refusalOf(
  listed: ReadonlySet<string> | undefined,
  leftOut: ReadonlyMap<string, readonly string[]>,
  /** Set where prompts were left out: the tenants whose own files still tell which prompt is meant. */
  settled: ReadonlySet<string | undefined> | undefined,
): Contents["refusal"] {
  const hint = "Use a bundle, or a token, that includes it.";
  return (tenant, prompt) => {
    if (tenant !== undefined && listed && !listed.has(tenant)) {
      return new NotFoundError("left-out", `This bundle is for other tenants than ${quote(tenant)}.`, hint);
    }
    const missing = tenant === undefined ? undefined : leftOut.get(tenant);
    if (prompt === undefined && (missing || (settled && !settled.has(tenant)))) {
      const message = "This bundle leaves out some prompts, so it cannot tell which one is meant.";
      return new PromptpatchError("ambiguous-prompt", message, "Name the prompt.");
    }
    if (prompt === undefined || !missing?.includes(prompt)) return undefined;
    return new NotFoundError("left-out", `This bundle leaves out this tenant's variant of ${quote(prompt)}.`, hint);
  };
}
