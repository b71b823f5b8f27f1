/** The OpenAPI document, from the definitions that requests are checked against. */
import manifest from "../../../package.json" with { type: "json" };
import { name, text } from "../../load/schema.ts";
import { ACCESS_ROLES } from "../../load/settings/server.ts";
import { can } from "../access/roles.ts";
import { PROBLEM, WRITE_RESULT } from "./answers.ts";
import type { Spec } from "./route.ts";
import { fullPath } from "./router.ts";
import { bodySchemaOf, querySchemasOf } from "./validate.ts";

const IF_MATCH = {
  name: "If-Match",
  in: "header",
  schema: text("The ETag that was read. Needed to change a file that exists."),
};

export function openApiDocument(routes: readonly Spec[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes.filter(({ outside }) => !outside)) {
    paths[fullPath(route)] = { ...paths[fullPath(route)], [route.method.toLowerCase()]: operationOf(route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "promptpatch", version: manifest.version, description: manifest.description },
    servers: [{ url: "/" }],
    security: [{ bearer: [] }],
    paths,
    components: {
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer", description: "From `prompt token create`, or an OIDC JWT." },
      },
      schemas: { Problem: PROBLEM, WriteResult: WRITE_RESULT },
    },
  };
}

function operationOf(route: Spec): object {
  const { id, path, summary, needs, example, writes, returns } = route;
  const body = bodySchemaOf(route);
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, key]) => ({
    name: key,
    in: "path",
    required: true,
    schema: name(`The ${key}.`),
  }));
  const inQuery = Object.entries(querySchemasOf(route)).map(([key, schema]) => ({ name: key, in: "query", schema }));
  const schema = returns ?? (writes ? { $ref: "#/components/schemas/WriteResult" } : { type: "object" });
  const success = { content: { [String(returns?.contentMediaType ?? "application/json")]: { schema } } };
  const rolesFor = (tenant?: string): string[] =>
    ACCESS_ROLES.filter((role) => needs === "nothing" || can({ id: "", name: "", role, tenant }, needs));
  return {
    operationId: id,
    summary,
    tags: [path.split("/")[1]],
    ...(needs === "nothing" ? { security: [] } : { "x-roles": rolesFor(), "x-bound-roles": rolesFor("any") }),
    parameters: [...inPath, ...inQuery, ...(route.conditional ? [IF_MATCH] : [])],
    requestBody: body && { required: "required" in body, content: { "application/json": { schema: body, example } } },
    responses: {
      200: { description: "Done.", ...success },
      ...(writes && { 202: { description: "Committed to a branch, where it waits for review.", ...success } }),
      ...(writes && { 201: { description: "Done, and the file is new.", ...success } }),
      default: {
        description: "An RFC 9457 problem.",
        content: { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } },
      },
    },
  };
}
