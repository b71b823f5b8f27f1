/** The tenants, and their agents. */
import { writeLayer } from "../../change/patch-file.ts";
import type { TenantSummary } from "../../console/api-types.ts";
import { bindingsOf } from "../../core/bindings.ts";
import { findPrompt, leadingLine } from "../../core/lineage.ts";
import { named } from "../../core/model.ts";
import { formatRef } from "../../core/names.ts";
import { findTenant } from "../../core/resolve.ts";
import { activePrompts } from "../../core/targets.ts";
import { readCommits } from "../../history/commits.ts";
import { AGENT, type RawLayer } from "../../load/layer.ts";
import { list, name, record, text, whole } from "../../load/schema.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { splitPath } from "../../source/source.ts";
import { authorOf, can } from "../access/roles.ts";
import { isSensitive } from "../access/visibility.ts";
import { anyObject, having, orNull, STORED_FILE, texts } from "../api/answers.ts";
import { forbidden } from "../problem.ts";
import { type Call, route } from "../work/call.ts";
import { ACCEPT_POLICY_CHANGES, assertCurrent, fileBody, keysOf, noFile, storedFile } from "./files.ts";
import { ownFiles } from "./patches.ts";

function summaryOf(snapshot: Snapshot, tenant: string): TenantSummary {
  const { prompts: bindings } = bindingsOf(snapshot, findTenant(snapshot, tenant));
  const prompts = activePrompts(snapshot).map((prompt) => {
    const base = leadingLine(findPrompt(snapshot, prompt))?.file.value;
    const binding = bindings.find((each) => each.prompt === prompt);
    const layer = binding?.patches?.value;
    return {
      prompt,
      description: base?.description ?? null,
      category: base?.category ?? null,
      sensitive: isSensitive(snapshot, prompt, tenant),
      base_prompt: binding?.patches ? formatRef(binding.ref) : null,
      patches: layer?.patches.length ?? 0,
      forked: layer?.forkedFrom !== undefined,
      agents: binding?.agents.map((agent) => agent.name) ?? [],
    };
  });
  return { name: tenant, prompts };
}

function agentPath(call: Call, snapshot: Snapshot): string {
  const { tenant, prompt, binding } = ownFiles(call, snapshot);
  const folder = binding?.patches ? splitPath(binding.patches.path)[0] : `tenants/${tenant}/${prompt}`;
  return (
    named(binding?.agents ?? [], call.params.agent as string)?.file.path ?? `${folder}/agents/${call.params.agent}.yaml`
  );
}

/** A developer's own agents are those whose file it added. */
async function assertOwn({ principal, site }: Call, snapshot: Snapshot, path: string): Promise<void> {
  if (can(principal, "write_tenants") || !snapshot.source.read(path)) return;
  const selection = ["--diff-filter=A", "--no-merges", "-1", snapshot.source.commit as string];
  const [added] = await readCommits(site.history().repo, selection, [path]);
  if (added?.email.toLowerCase() === authorOf(principal).email.toLowerCase()) return;
  throw forbidden(
    "A developer may change only the agents that it made.",
    "Ask the tenant's admin, or make an agent of another name.",
  );
}

const SUMMARY = having("A tenant.", {
  name: text("Its name."),
  prompts: list("Every active prompt.", anyObject("What the tenant does to it.")),
});
const AGENTS = "/tenants/{tenant}/prompts/{prompt}/agents";
const AGENT_WRITE = { path: `${AGENTS}/{agent}`, needs: "write_agents", writes: true, conditional: true } as const;

export const tenantRoutes = [
  route<object, { q?: string; after?: string; limit?: number }>({
    id: "listTenants",
    method: "GET",
    path: "/tenants",
    summary: "The tenants that have a folder; for a bound token, its own.",
    needs: "read",
    query: {
      q: text("A part of the name."),
      after: name("The last page's `next`."),
      limit: whole("100 by default.", 1, 1000),
    },
    returns: having("One page.", {
      tenants: list("In order of name.", SUMMARY),
      total: whole("On all pages.", 0),
      next: orNull(text("For `after`.")),
    }),
    handle({ snapshot, query: { q = "", after = "", limit = 100 } }) {
      const all = snapshot.tenantNames().filter((tenant) => tenant.toLowerCase().includes(q.toLowerCase()));
      const left = all.filter((tenant) => tenant > after);
      const tenants = left.slice(0, limit).map((tenant) => summaryOf(snapshot, tenant));
      return { tenants, total: all.length, next: left.length > limit ? left[limit - 1] : null };
    },
  }),
  route({
    id: "getTenant",
    method: "GET",
    path: "/tenants/{tenant}",
    summary: "What a tenant customises. One with no folder customises nothing.",
    needs: "read",
    returns: SUMMARY,
    handle: ({ snapshot, params }) => summaryOf(snapshot, params.tenant as string),
  }),
  route({
    id: "listAgents",
    method: "GET",
    path: AGENTS,
    summary: "A tenant's agents for a prompt.",
    needs: "read",
    returns: having("The agents.", { agents: texts("Their names.") }),
    handle: (call) => ({ agents: ownFiles(call, call.snapshot).binding?.agents.map((agent) => agent.name) ?? [] }),
  }),
  route({
    id: "getAgent",
    method: "GET",
    path: AGENT_WRITE.path,
    summary: "An agent's patches and variables.",
    needs: "read",
    returns: STORED_FILE,
    handle: (call) => storedFile(call, agentPath(call, call.snapshot), AGENT.schema, `agent "${call.params.agent}"`),
  }),
  route<RawLayer>({
    ...AGENT_WRITE,
    id: "putAgent",
    method: "PUT",
    summary: "Save an agent. A key that is left out stays as it is.",
    body: fileBody(AGENT.schema, {}, ["patches"]),
    example: { patches: [{ section: "constraints", op: "append", value: "- Answer only questions about invoices." }] },
    handle: (call) =>
      call.write(async (snapshot) => {
        const file = agentPath(call, snapshot);
        await assertOwn(call, snapshot, file);
        assertCurrent(call, snapshot, file, AGENT.schema);
        const writes = [writeLayer(snapshot, file, keysOf(call.body, AGENT.schema), AGENT)];
        return { message: `Update agent ${call.params.agent} of ${call.tenant}`, writes, file };
      }),
  }),
  route({
    ...AGENT_WRITE,
    id: "deleteAgent",
    method: "DELETE",
    summary: "Remove an agent. A request that names it will fail.",
    body: record("The write.", { accept_policy_changes: ACCEPT_POLICY_CHANGES }),
    handle: (call) =>
      call.write(async (snapshot) => {
        const file = agentPath(call, snapshot);
        if (!snapshot.source.read(file)) throw noFile(`agent "${call.params.agent}"`);
        await assertOwn(call, snapshot, file);
        assertCurrent(call, snapshot, file, AGENT.schema);
        return {
          message: `Remove agent ${call.params.agent} of ${call.tenant}`,
          writes: [{ path: file, text: null }],
          file,
        };
      }),
  }),
];
