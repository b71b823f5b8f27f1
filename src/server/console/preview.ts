/** All that an editor shows of an unsaved edit: the sections, the findings at their fields, and the size. */
import type { Finding, Preview, SectionView, VariableView } from "../../console/api-types.ts";
import { mergePoints } from "../../core/body.ts";
import { type Diagnostic, isError } from "../../core/diagnostic.ts";
import { textSha } from "../../core/hash.ts";
import { diagnosticJson, promptJson } from "../../core/json.ts";
import type { Variable } from "../../core/model.ts";
import { textOf } from "../../core/pieces.ts";
import { type Effective, tryResolve } from "../../core/resolve.ts";
import { removedStructure } from "../../diff/structure.ts";
import { unlessBroken } from "../../history/candidates.ts";
import { lintRegistry } from "../../lint/index.ts";
import { locate } from "../../load/locate.ts";
import { countTokens } from "../../source/tokens.ts";
import type { Principal } from "../access/roles.ts";
import { shownDiagnostic } from "../access/visibility.ts";
import { profilePath } from "../routes/patches.ts";
import type { Proposal } from "./proposal.ts";

export async function previewOf(proposal: Proposal, principal: Principal): Promise<Preview> {
  const { before, after, request, layer } = proposal;
  const { tenant = null, prompt } = request;
  const { effective, diagnostics: faults } = tryResolve(after, request);
  const linted = (await lintRegistry(after)).filter((found) => concerns(proposal, found));
  // What stops the prompt matters wherever it is written.
  const isNew = (fault: Diagnostic): boolean =>
    !linted.some(({ code, file }) => code === fault.code && file === fault.file);
  const found = [...linted, ...locate(after.source, faults.filter(isError).filter(isNew))];
  const diagnostics = found.map((each) => findingOf(proposal, shownDiagnostic(before, principal, each, after)));
  const old = unlessBroken(() => tryResolve(before, request).effective);
  const removed = old && effective ? removedStructure(old.text, effective.text) : [];
  const under = layer === "agent" ? tryResolve(after, { ...request, agent: undefined }).effective : undefined;
  const base = effective?.compiled.base;
  return {
    ok: !found.some(isError),
    diagnostics,
    warnings: removed.map((each) => ({ ...each, tenant, prompt })),
    effective: effective ? promptJson(effective) : null,
    template: base?.template ?? true,
    sections: effective ? sectionViews(effective, under) : [],
    variables: variableViews(base?.variables ?? []),
    tenant_variables: variableViews(base?.tenantVariables ?? [], under?.variablesJson),
    tokens: effective ? countTokens(effective.text) : 0,
    budget: base?.budget ?? null,
  };
}

/** A tenant's edit may also break one of its agents or a feature, which lint reports in their files. */
function concerns({ request: { tenant, prompt }, path, after }: Proposal, found: Diagnostic): boolean {
  if (found.file === path || (tenant !== undefined && found.file === profilePath(after, tenant))) return true;
  return isError(found) && found.prompt === prompt && found.tenant === tenant;
}

function findingOf({ path, layer }: Proposal, found: Diagnostic): Finding {
  const [top, key] = found.at ?? [];
  const isOwn = found.file === path;
  const isValue =
    top === "variables" && (layer === "agent" ? isOwn : layer === "tenant" && /tenant\.ya?ml$/.test(found.file ?? ""));
  return {
    ...diagnosticJson(found),
    ...(isOwn && top === "patches" && typeof key === "number" && { patch: key }),
    ...(isOwn && top === "sections" && key !== undefined && { section: String(key) }),
    ...(isValue && key !== undefined && { variable: String(key) }),
  };
}

/** `under` is the tenant's prompt, which an agent's patches start from. */
function sectionViews({ compiled, resolved }: Effective, under: Effective | undefined): SectionView[] {
  const finished = new Map(resolved.map((each) => [each.section.id, each]));
  const inherited = new Map(under?.resolved.map(({ section, text }) => [section.id, text]));
  return compiled.bodies.map(({ section, pieces: basePieces, lockedBy }) => {
    const { id, description = null, heading, closing, role, required } = section;
    const earlier = under?.patches.filter((applied) => applied.section === id) ?? [];
    const ops = lockedBy || earlier.some(({ patch }) => patch.lock) ? [] : section.ops;
    const text = textOf(basePieces);
    const { pieces = [] } = finished.get(id) ?? {};
    return {
      id,
      description,
      heading,
      closing,
      role,
      required,
      messages_from: section.messagesFrom,
      ops,
      locked: ops.length === 0,
      merge_points: [...new Set(mergePoints(text, compiled.base.template).map(({ name }) => name))],
      renamed_from: section.renamedFrom,
      base_text: earlier.length > 0 ? (inherited.get(id) ?? "") : text,
      based_on: textSha(text),
      text: textOf(pieces),
      pieces: pieces.map(({ text, origin }) => ({
        text,
        layer: origin?.layer ?? "base",
        name: origin?.name,
        patch: origin?.patch.index,
      })),
    };
  });
}

function variableViews(variables: readonly Variable[], inheritedJson = "{}"): VariableView[] {
  const inherited = new Map(Object.entries(JSON.parse(inheritedJson)));
  return variables.map(({ name, schema, defaultJson }) => ({
    name,
    schema,
    default: inherited.has(name) ? inherited.get(name) : defaultJson && JSON.parse(defaultJson),
  }));
}
