/** Bases and their features. */
import { writeLayer } from "../../change/patch-file.ts";
import { readText, type Write } from "../../change/plan.ts";
import { setContent } from "../../change/yaml-content.ts";
import type { PromptDetail, PromptSummary } from "../../console/api-types.ts";
import { ConflictError } from "../../core/errors.ts";
import { findPrompt, leadingLine, unknownLine } from "../../core/lineage.ts";
import { named, STATUSES } from "../../core/model.ts";
import { formatRef, MAJOR_PATTERN } from "../../core/names.ts";
import { tryResolve } from "../../core/resolve.ts";
import { unlessBroken } from "../../history/candidates.ts";
import { planStatus } from "../../history/rollback.ts";
import { BASE } from "../../load/base.ts";
import type { RawBase } from "../../load/base-schema.ts";
import { FEATURE, type RawLayer } from "../../load/layer.ts";
import { choice, flag, list, matching, name, record, text } from "../../load/schema.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { isSensitive } from "../access/visibility.ts";
import { anyObject, having, orNull, STORED_FILE, texts } from "../api/answers.ts";
import { badRequest } from "../problem.ts";
import { type Call, route } from "../work/call.ts";
import { etagOf } from "../work/write.ts";
import { ACCEPT_POLICY_CHANGES, assertCurrent, contentOf, fileBody, keysOf, noFile, storedFile } from "./files.ts";

function summaryOf(snapshot: Snapshot, promptName: string): PromptSummary {
  const prompt = findPrompt(snapshot, promptName);
  const base = leadingLine(prompt)?.file.value;
  const namesOf = (items: readonly { name: string }[]): string[] => items.map((item) => item.name);
  return {
    name: promptName,
    description: base?.description ?? null,
    category: base?.category ?? null,
    tags: base?.tags ?? [],
    status: base?.status ?? "active",
    sensitive: isSensitive(snapshot, promptName),
    extends: base?.extends ? formatRef(base.extends) : null,
    lines: namesOf(prompt.lines),
    versions: namesOf(prompt.versions),
    features: namesOf(prompt.features),
    served: unlessBroken(() => tryResolve(snapshot, { prompt: promptName }))?.effective?.version ?? null,
  };
}

interface BaseBody {
  content?: RawBase;
  yaml?: string;
}

function writeBase(snapshot: Snapshot, path: string, { content, yaml }: BaseBody): Write {
  if (yaml !== undefined && !content) return { path, text: yaml };
  if (yaml !== undefined || !content) throw badRequest("Send the base as `content` or as `yaml`, and not as both.");
  const ids = Object.keys(content.sections ?? {});
  // JSON.parse puts such keys first, whatever their place in the text.
  if (ids.length > 1 && ids.some((id) => /^(?:0|[1-9]\d*)$/.test(id))) {
    throw badRequest("A section whose id is a number would lose its place in JSON.", "Send the base as `yaml`.");
  }
  return { path, text: setContent(BASE, path, readText(snapshot.source, path), { ...content }, "remove") };
}

function featurePath({ params }: Call, snapshot: Snapshot): string {
  const { features, name: prompt } = findPrompt(snapshot, params.prompt as string);
  return named(features, params.feature as string)?.file.path ?? `registry/${prompt}/features/${params.feature}.yaml`;
}

const LINE = matching(
  "A major line; by default the highest that is active.",
  MAJOR_PATTERN,
  "Write a line such as v23.",
);
const BASE_KEYS = {
  content: BASE.schema,
  yaml: text("The file's text, in place of `content`."),
  accept_policy_changes: ACCEPT_POLICY_CHANGES,
};
const EXAMPLE = { content: { sections: { role: { text: "You sort incoming mail." } } } };
const SUMMARY = {
  name: text("The prompt."),
  status: choice("Only an active one is served.", STATUSES),
  lines: texts("Its major lines."),
  features: texts("Its features."),
};
const WRITE = { needs: "write_bases", writes: true } as const;
const FEATURE_ROUTE = {
  path: "/prompts/{prompt}/features/{feature}",
  needs: "write_features",
  writes: true,
  conditional: true,
} as const;

export const promptRoutes = [
  route<object, { category?: string; tag?: string; status?: string }>({
    id: "listPrompts",
    method: "GET",
    path: "/prompts",
    summary: "The prompts, without their text.",
    needs: "read",
    query: {
      category: text("Only this category."),
      tag: text("Only those with this tag."),
      status: choice("Only this status.", STATUSES),
    },
    returns: having("The prompts.", { prompts: list("In order of name.", having("One prompt.", SUMMARY)) }),
    handle({ snapshot, query: { category, tag, status } }) {
      const matches = (each: PromptSummary): boolean =>
        (category ?? each.category) === each.category &&
        (status ?? each.status) === each.status &&
        (tag === undefined || each.tags.includes(tag));
      return {
        prompts: snapshot
          .promptNames()
          .map((each) => summaryOf(snapshot, each))
          .filter(matches),
      };
    },
  }),
  route<BaseBody & { name: string; version?: string }>({
    ...WRITE,
    id: "createPrompt",
    method: "POST",
    path: "/prompts",
    summary: "Add a prompt.",
    body: record(
      "The new prompt.",
      { name: name("Its name."), version: { ...LINE, description: "Its first line; v1 by default." }, ...BASE_KEYS },
      ["name"],
    ),
    example: { name: "triage", ...EXAMPLE },
    handle: ({ body, write }) =>
      write((snapshot) => {
        const twin = snapshot.promptNames().find((each) => each.toLowerCase() === body.name.toLowerCase());
        if (twin)
          throw new ConflictError(
            "prompt-exists",
            `There is a prompt "${twin}" already.`,
            "Change it with PUT, or choose another name.",
          );
        const file = `registry/${body.name}/${body.version ?? "v1"}.yaml`;
        return { message: `Add ${body.name}`, writes: [writeBase(snapshot, file, body)], file };
      }),
  }),
  route<object, { version?: string }>({
    id: "getPrompt",
    method: "GET",
    path: "/prompts/{prompt}",
    summary: "A prompt's editable base.",
    needs: "read",
    query: { version: LINE },
    returns: having("The base.", {
      ...SUMMARY,
      line: text("Which line this is."),
      etag: text("For `If-Match`."),
      content: orNull(anyObject("The file.")),
      yaml: text("Its text; empty for a bound token."),
    }),
    handle({ snapshot, params, query: { version }, principal }): PromptDetail {
      const prompt = findPrompt(snapshot, params.prompt as string);
      const line = version === undefined ? leadingLine(prompt) : named(prompt.lines, version);
      if (!line) throw unknownLine(prompt, version ?? "v1", undefined);
      const { path } = line.file;
      // The platform's own comments may name any tenant.
      const yaml = principal.tenant === undefined ? (readText(snapshot.source, path) ?? "") : "";
      const content = contentOf<RawBase>(snapshot, path, BASE.schema);
      return {
        ...summaryOf(snapshot, prompt.name),
        line: line.name,
        path,
        etag: etagOf(snapshot.source.read(path)) as string,
        content,
        yaml,
      };
    },
  }),
  route<BaseBody, { version?: string }>({
    ...WRITE,
    id: "putPrompt",
    method: "PUT",
    path: "/prompts/{prompt}",
    summary: "Save a base, or add a line to a prompt.",
    conditional: true,
    query: { version: LINE },
    body: record("The whole base.", BASE_KEYS),
    example: EXAMPLE,
    handle: (call) =>
      call.write((snapshot) => {
        const prompt = findPrompt(snapshot, call.params.prompt as string);
        const version = call.query.version ?? leadingLine(prompt)?.name ?? "v1";
        const file = named(prompt.lines, version)?.file.path ?? `registry/${prompt.name}/${version}.yaml`;
        assertCurrent(call, snapshot, file, BASE.schema);
        return { message: `Update ${prompt.name}@${version}`, writes: [writeBase(snapshot, file, call.body)], file };
      }),
  }),
  route<object, { version?: string }>({
    ...WRITE,
    id: "archivePrompt",
    method: "DELETE",
    path: "/prompts/{prompt}",
    summary: "Archive a prompt, or one line. Its files and history stay.",
    textless: true,
    query: { version: { ...LINE, description: "Only this line." } },
    body: record("The write.", { accept_policy_changes: ACCEPT_POLICY_CHANGES }),
    handle: ({ write, params, query }) =>
      write((snapshot) => planStatus(snapshot, { name: params.prompt as string, ...query }, "archived"), {
        withdraws: true,
      }),
  }),
  route<{ active?: boolean; version?: string }>({
    ...WRITE,
    id: "toggleActive",
    method: "POST",
    path: "/prompts/{prompt}/toggle-active",
    summary: "Archive an active prompt, or activate any other.",
    textless: true,
    body: record("The write.", {
      active: flag("The state to reach, which makes the request safe to repeat."),
      version: { ...LINE, description: "Only this line." },
      accept_policy_changes: ACCEPT_POLICY_CHANGES,
    }),
    async handle({ write, params, body: { active, version }, snapshot: first }) {
      const prompt = findPrompt(first, params.prompt as string);
      const line = version === undefined ? leadingLine(prompt) : named(prompt.lines, version);
      const status = (active ?? line?.file.value?.status !== "active") ? "active" : "archived";
      return {
        ...(await write((snapshot) => planStatus(snapshot, { name: prompt.name, version }, status), {
          withdraws: true,
        })),
        status,
      };
    },
  }),
  route({
    id: "getFeature",
    method: "GET",
    path: FEATURE_ROUTE.path,
    summary: "A feature's patches.",
    needs: "read",
    returns: STORED_FILE,
    handle: (call) =>
      storedFile(call, featurePath(call, call.snapshot), FEATURE.schema, `feature "${call.params.feature}"`),
  }),
  route<RawLayer>({
    ...FEATURE_ROUTE,
    id: "putFeature",
    method: "PUT",
    summary: "Save a feature.",
    body: fileBody(FEATURE.schema, {}, ["patches"]),
    example: { patches: [{ section: "tone", op: "append", value: "Use short sentences." }] },
    handle: (call) =>
      call.write((snapshot) => {
        const file = featurePath(call, snapshot);
        assertCurrent(call, snapshot, file, FEATURE.schema);
        const writes = [writeLayer(snapshot, file, keysOf(call.body, FEATURE.schema), FEATURE)];
        return { message: `Update feature ${call.params.feature} of ${call.params.prompt}`, writes, file };
      }),
  }),
  route({
    ...FEATURE_ROUTE,
    id: "deleteFeature",
    method: "DELETE",
    summary: "Remove a feature. A request that names it will fail.",
    body: record("The write.", { accept_policy_changes: ACCEPT_POLICY_CHANGES }),
    handle: (call) =>
      call.write((snapshot) => {
        const file = featurePath(call, snapshot);
        if (!snapshot.source.read(file)) throw noFile(`feature "${call.params.feature}"`);
        assertCurrent(call, snapshot, file, FEATURE.schema);
        return {
          message: `Remove feature ${call.params.feature} of ${call.params.prompt}`,
          writes: [{ path: file, text: null }],
          file,
        };
      }),
  }),
];
