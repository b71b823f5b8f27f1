import { exampleRepo, repo } from "../support/project.ts";

export const PROMPT = "customer_support_agent";
export const BASE_FILE = `registry/${PROMPT}/v23.yaml`;
export const ACME = `/tenants/acme/prompts/${PROMPT}`;
export const VAULT = { sensitive: true, sections: { body: { patchable: true, text: "SECRET of the base." } } };

export const append = (value, section = "tone") => ({ section, op: "append", value });

/** One small prompt, `p`, and a tenant with a patch. */
export function smallRepo(more = {}) {
  return repo({
    "registry/p/v1.yaml": {
      sections: { role: { text: "You help." }, tone: { patchable: true, text: "## Tone\nBe kind." } },
    },
    "tenants/acme/patches.yaml": { base_prompt: "p@v1", patches: [append("Be formal.")] },
    ...more,
  });
}

/** The example with a sensitive prompt, `vault`, which acme patches. */
export function repoWithVault() {
  const project = exampleRepo();
  project.write({
    "registry/vault/v1.yaml": VAULT,
    "tenants/acme/vault/patches.yaml": { patches: [append("SECRET of acme.", "body")] },
  });
  project.commit("Add the vault");
  return project;
}

/** Every operation of the OpenAPI document. */
export async function operationsOf(server) {
  const { paths } = (await server.anonymous.get("/openapi.json")).body;
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      method: method.toUpperCase(),
      path: path.replace("/api/v1", ""),
    })),
  );
}

const NAMES = {
  tenant: "acme",
  prompt: PROMPT,
  agent: "billing",
  feature: "voice",
  version: "23.0.0",
  sha: "0123456789ab",
};

/** Sends an operation's example, with `names` wherever it takes them. A write is a dry run. */
export async function tryOperation(client, operation, names = {}, headers = {}) {
  const { method, parameters, requestBody } = operation;
  const takes = (name) => parameters.some((each) => each.in === "query" && each.name === name);
  const query = new URLSearchParams(Object.entries({ ...names, dry_run: true }).filter(([name]) => takes(name)));
  const path = `${operation.path.replace(/\{(\w+)\}/g, (_, name) => names[name] ?? NAMES[name] ?? "none")}?${query}`;
  const { schema, example = {} } = requestBody?.content["application/json"] ?? {};
  const body = schema && {
    ...example,
    ...Object.fromEntries(Object.entries(names).filter(([name]) => schema.properties?.[name])),
  };
  if (operation.path !== "/events") return client.send(method, path, body, headers);
  const stream = await client.stream();
  stream.close();
  return { status: stream.status, text: "" };
}

/** Whether the operation has a place for this name. */
export function takesName({ parameters, requestBody }, name) {
  return (
    parameters.some((each) => each.name === name) ||
    Boolean(requestBody?.content["application/json"].schema.properties?.[name])
  );
}
