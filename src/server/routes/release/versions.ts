/** Published versions. */
import type { PublishRequest, PublishResult } from "../../../console/release-types.ts";
import { MAJOR_PATTERN } from "../../../core/names.ts";
import { VERSION_STATES } from "../../../core/transitions.ts";
import { choice, flag, list, matching, record, text, version } from "../../../load/schema.ts";
import { BUMPS, planPublish, versionDetail, versionStatuses } from "../../../release/index.ts";
import { anyObject, having, orNull, texts } from "../../api/answers.ts";
import { route } from "../../work/call.ts";
import { stampOf } from "../../work/release.ts";
import { type Commented, stepResult, takeStep } from "./shared.ts";

const PATH = "/prompts/{prompt}/versions";

const VERSION_KEYS = {
  version: text("Its number."),
  state: choice("How far it is rolled out.", VERSION_STATES),
  percent: orNull({ type: "number", description: "A canary's share of keys." }),
  tenants: texts("A canary's allowlist."),
  last_known_good: flag("Whether a rollback returns to it."),
  base_sha: orNull(text("The base's hash.")),
  changelog: orNull(text("What changed, and why.")),
  next: orNull(anyObject("The next step: its `action`, `to`, `percent`, `label` and `gates`.")),
};

export const VERSIONS = list("Newest first.", having("A published version.", VERSION_KEYS));

export const versionRoutes = [
  route({
    id: "listVersions",
    method: "GET",
    path: PATH,
    summary: "A prompt's published versions. A bound token gets those released to its tenant.",
    needs: "read",
    textless: true,
    returns: having("The versions.", { versions: VERSIONS }),
    handle: ({ snapshot, prompt, principal }) => ({
      versions: versionStatuses(snapshot, prompt as string, principal.tenant),
    }),
  }),
  route({
    id: "getVersion",
    method: "GET",
    path: `${PATH}/{version}`,
    summary: "One published version, with its base.",
    needs: "read",
    returns: having("The version.", { ...VERSION_KEYS, yaml: text("Its base, as it was written.") }),
    handle: ({ snapshot, prompt, params, principal }) =>
      versionDetail(snapshot, prompt as string, params.version as string, principal.tenant),
  }),
  route<PublishRequest & Commented>({
    id: "publishVersion",
    method: "POST",
    path: PATH,
    summary: "Publish the draft. A dry run gives the least bump that is honest, and why.",
    needs: "write_releases",
    writes: true,
    body: record("The version to make.", {
      line: matching("The draft's line; by default, the highest.", MAJOR_PATTERN, "Write a line such as v23."),
      bump: choice("By default, the least that is honest.", BUMPS),
      version: version("An exact number, in place of `bump`."),
      changelog: { ...text("What changed, and why; by default, the comment."), maxLength: 10_000 },
    }),
    example: { changelog: "Shorter replies" },
    returns: stepResult({
      version: VERSION_KEYS.version,
      state: VERSION_KEYS.state,
      parent: orNull(text("The version that it follows.")),
      bump: orNull(text("patch, minor or major; null for a first version.")),
      reasons: list("Why it is more than a patch.", anyObject("A `bump` and its `reason`.")),
    }),
    async handle(call): Promise<PublishResult> {
      const { comment, changelog = comment, ...which } = call.body;
      const request = { prompt: call.prompt as string, ...which, changelog };
      const stamp = stampOf(call.principal);
      const result = await takeStep(call, (snapshot) => planPublish(snapshot, request, stamp));
      return { ...result, parent: result.parent ?? null, bump: result.bump ?? null };
    },
  }),
];
