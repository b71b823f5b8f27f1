/** From a request to the effective prompt. */
import { type Assembled, assemble } from "./assemble.ts";
import { bindingsOf } from "./bindings.ts";
import type { ResolvedSection } from "./body.ts";
import { type CompiledBase, compileBase, finishInto } from "./compile.ts";
import { compact } from "./data.ts";
import { type Diagnostic, error, inside, isError, withoutRepeats } from "./diagnostic.ts";
import { InvalidError, NotFoundError, PromptpatchError } from "./errors.ts";
import { effectiveJson, sha256Hex } from "./hash.ts";
import { applyLayer, type Patching } from "./layers.ts";
import { lineageOf, rootPrompts } from "./lineage.ts";
import type { Catalog, Tenant } from "./model.ts";
import { suggest } from "./names.ts";
import { type AppliedPatch, holdsText, isBlank } from "./pieces.ts";
import { assertServed, draftVersion, pickRoute, type Route, routingOf } from "./routing.ts";
import { type Subject, stackOf } from "./stack.ts";

export interface Request {
  /** Must exist. None gives the base. */
  tenant?: string;
  /** Needed only where there is a choice. */
  prompt?: string;
  /** Exactly this line's editable file (`v23`) or published version, whatever is pinned or served. */
  version?: string;
  /** The editable file of the line that the tenant follows, whatever is served. */
  draft?: boolean;
  features?: readonly string[];
  agent?: string;
  /** The sticky key of a traffic split. */
  key?: string;
}

export type { Subject };

export interface Effective extends Assembled {
  tenant?: string;
  prompt: string;
  version: string;
  arm?: string;
  experiment?: string;
  features: readonly string[];
  agent?: string;
  sha: string;
  compiled: CompiledBase;
  /** The tenant's, the features' and the agent's, in the order applied. */
  patches: readonly AppliedPatch[];
  /** Every section of the base, blank ones too. */
  resolved: readonly ResolvedSection[];
  /** The tenant's own values for the base's `tenant_variables`, as a JSON object. */
  variablesJson: string;
  /** The same prompt less its agent layer, which is what a budget may cut. */
  withoutAgent?: () => Effective;
}

/** `effective` is for inspection only if there is an error among `diagnostics`: patches were left out of it. */
interface Resolution {
  effective?: Effective;
  diagnostics: readonly Diagnostic[];
}

/** The effective prompt. Throws `InvalidError` for faults in the files, and `NotFoundError` for unknown names. */
export function resolvePrompt(catalog: Catalog, request: Request): Effective {
  return accepted(tryResolve(catalog, request));
}

export function accepted({ effective, diagnostics }: Resolution): Effective {
  if (!effective || diagnostics.some(isError)) throw new InvalidError(diagnostics);
  return effective;
}

/** Like `resolvePrompt`, but gives all faults in the files, and the warnings, as data. */
export function tryResolve(catalog: Catalog, request: Request): Resolution {
  let subject: Subject | undefined;
  try {
    subject = subjectOf(catalog, request);
    return resolveRoute(subject, routeOf(subject, request), request);
  } catch (thrown) {
    if (!(thrown instanceof InvalidError)) throw thrown;
    const own = [...(subject?.diagnostics ?? []), ...(subject?.binding?.patches?.diagnostics ?? [])];
    return { diagnostics: withoutRepeats([...own, ...thrown.diagnostics]) };
  }
}

export function findTenant(catalog: Catalog, name: string): Tenant {
  const tenant = catalog.tenant(name);
  if (tenant) return tenant;
  // A shell completes a tenant's name to its folder, or to a file in it.
  const meant = /(?:^|\/)tenants\/([^/]+)/.exec(name)?.[1] ?? name;
  const hint = catalog.promptNames().includes(name)
    ? `That is a prompt (-p ${name} on the command line).`
    : suggest(meant, catalog.tenantNames(), "tenants");
  throw new NotFoundError("unknown-tenant", `There is no tenant ${JSON.stringify(name)}.`, hint);
}

export function subjectOf(catalog: Catalog, request: Pick<Request, "tenant" | "prompt" | "version">): Subject {
  const tenant = request.tenant === undefined ? undefined : findTenant(catalog, request.tenant);
  const { prompts, unplaced } = tenant ? bindingsOf(catalog, tenant) : { prompts: [], unplaced: [] };
  const diagnostics = [...(tenant?.problems ?? [])];
  if (request.prompt === undefined && prompts.length === 0 && [...diagnostics, ...unplaced].some(isError)) {
    throw new InvalidError([...diagnostics, ...unplaced]);
  }
  const prompt = request.prompt ?? soleName(prompts.length > 0 ? prompts.map((b) => b.prompt) : rootPrompts(catalog));

  let lineage = lineageOf(catalog, { name: prompt, version: request.version });
  const binding = prompts.find((each) => each.prompt === lineage.root.name);
  // A caller that names a variant gets that variant; one that names the root gets what the tenant follows.
  const namesOther = prompt !== lineage.root.name && (prompt !== binding?.ref.name || request.version);
  if (binding && !namesOther) {
    lineage = lineageOf(catalog, binding.ref, binding.place);
    if (request.version) lineage = { ...lineage, pin: request.version, place: undefined };
  }
  diagnostics.push(...(binding?.problems ?? []), ...(binding?.patches ? [] : unplaced));
  return { tenant, prompt, binding, lineage, diagnostics };
}

function soleName(names: readonly string[]): string {
  const [name, other] = names;
  if (name === undefined) {
    const hint = "Add one with `prompt import FILE --name NAME`, or start with `prompt init`.";
    throw new NotFoundError("unknown-prompt", "The registry has no prompt.", hint);
  }
  if (other === undefined) return name;
  const hint = `Name the prompt (-p on the command line). ${suggest("", names, "prompts")}`;
  throw new PromptpatchError("ambiguous-prompt", "There is more than one prompt to choose from.", hint);
}

function routeOf({ lineage, tenant }: Subject, request: Request): Route {
  if (request.version || request.draft) return { version: draftVersion(lineage) };
  const route = pickRoute(routingOf(lineage, tenant?.name), request.key);
  assertServed(lineage, route.version);
  return route;
}

/** Applies the layers to the version that `route` names. Throws `InvalidError` where the base itself is at fault. */
export function resolveRoute(subject: Subject, route: Route, request: Pick<Request, "features" | "agent">): Resolution {
  const { tenant } = subject;
  const { agent } = request;
  const compiled = compileBase(subject.lineage, route.version);
  const { layers, features, variablesJson, diagnostics } = stackOf(subject, compiled, route, request);
  const bodies = [...compiled.bodies];
  const state: Patching = {
    version: route.version,
    isTemplate: compiled.base.template,
    bodies,
    applied: [],
    diagnostics,
  };
  for (const { kind, name, layer } of layers) applyLayer(state, kind, name, layer);
  const resolved = finishSections(compiled, state);
  const parts = resolved.map(({ section, text, pieces }) => ({ section, text, hasText: holdsText(pieces) }));
  const { text, messages, sections } = assemble(parts);
  const effective: Effective = {
    tenant: tenant?.name,
    prompt: subject.prompt,
    version: route.version,
    arm: route.arm,
    experiment: route.experiment,
    features,
    agent,
    sha: sha256Hex(effectiveJson(compiled.sha, state.applied, variablesJson)),
    compiled,
    patches: compact(state.applied),
    resolved,
    variablesJson,
    withoutAgent: agent === undefined ? undefined : agentCutter(subject, route, features),
    text,
    // Copies, because V8 would take what `assemble` makes for long-lived, and every render would then be 5x slower.
    messages: messages.map(({ role, content }) => ({ role, content })),
    sections: sections.map(({ id, text }) => ({ id, text })),
  };
  return { effective, diagnostics: state.diagnostics };
}

// Apart from `resolveRoute`, so that the closure holds on to these three values and no more.
function agentCutter(subject: Subject, route: Route, features: readonly string[]): () => Effective {
  let cut: Effective | undefined;
  return () => {
    cut ??= accepted(resolveRoute(subject, route, { features }));
    return cut;
  };
}

function finishSections(compiled: CompiledBase, state: Patching): ResolvedSection[] {
  const resolved = state.bodies.flatMap((body, index) =>
    body === compiled.bodies[index] ? (compiled.sections[index] as ResolvedSection) : finishInto(state, body),
  );
  for (const { section, text } of resolved) {
    if (!section.required || section.messagesFrom || !isBlank(text)) continue;
    const last = state.applied.findLast((applied) => applied.section === section.id);
    const place = last?.place ?? inside(compiled.base.place, "sections", section.id);
    const hint = last ? "Leave some text in it." : "Give it text in the base, or in a patch of each tenant.";
    state.diagnostics.push(error("required-section-empty", place, `Required section "${section.id}" is empty.`, hint));
  }
  return compact(resolved);
}
