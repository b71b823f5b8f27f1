/** Finds a request's route. A fixed segment wins over a parameter, whatever the order of the table. */
import { quote } from "../../core/diagnostic.ts";
import { isName, NAME_HINT } from "../../core/names.ts";
import { badRequest, HttpError } from "../problem.ts";
import { API_ROOT, type Spec } from "./route.ts";

export interface Match<Route> {
  route: Route;
  params: Record<string, string>;
}

interface Node<Route> {
  fixed: Map<string, Node<Route>>;
  any?: Node<Route>;
  rest?: Node<Route>;
  methods: Map<string, { route: Route; slots: [name: string, position: number][] }>;
}

export function fullPath({ path, outside }: Spec): string {
  return outside ? path : API_ROOT + path;
}

export function newRouter<Route extends Spec>(
  routes: readonly Route[],
): (method: string, path: string) => Match<Route> {
  const newNode = (): Node<Route> => ({ fixed: new Map(), methods: new Map() });
  const root = newNode();
  for (const route of routes) {
    let node = root;
    const slots: [string, number][] = [];
    for (const [position, segment] of fullPath(route).split("/").entries()) {
      const kind = segment.endsWith("*}") ? "rest" : segment.startsWith("{") ? "any" : undefined;
      const next = (kind ? node[kind] : node.fixed.get(segment)) ?? newNode();
      if (kind) slots.push([segment.slice(1, -1), position]);
      if (kind) node[kind] = next;
      else node.fixed.set(segment, next);
      node = next;
    }
    if (node.methods.has(route.method)) throw new Error(`Two routes are ${route.method} ${route.path}.`);
    node.methods.set(route.method, { route, slots });
  }

  return (method, path) => {
    const segments = path.split("/");
    const methods = find(root, segments, 0)?.methods;
    const found = methods?.get(method) ?? (method === "HEAD" ? methods?.get("GET") : undefined);
    if (!found) throw noRoute(method, methods && [...methods.keys()]);
    const params: Record<string, string> = {};
    for (const [name, position] of found.slots) {
      if (name.endsWith("*")) params[name.slice(0, -1)] = decoded(segments.slice(position).join("/"));
      else params[name] = checkedName(name, decoded(segments[position] as string));
    }
    return { route: found.route, params };
  };
}

function find<Route>(node: Node<Route> | undefined, segments: string[], position: number): Node<Route> | undefined {
  const segment = segments[position];
  if (!node || segment === undefined) return node?.methods.size ? node : undefined;
  const next = position + 1;
  return find(node.fixed.get(segment), segments, next) ?? find(node.any, segments, next) ?? node.rest;
}

function decoded(segment: string): string {
  try {
    return segment.includes("%") ? decodeURIComponent(segment) : segment;
  } catch {
    throw badRequest("The path's percent-encoding is broken.");
  }
}

function checkedName(parameter: string, value: string): string {
  if (isName(value)) return value;
  throw badRequest(`${quote(value)} is not a valid ${parameter}.`, NAME_HINT);
}

function noRoute(method: string, allowed: string[] | undefined): HttpError {
  if (!allowed) return new HttpError(404, "unknown-route", "There is no such route.", `See ${API_ROOT}/openapi.json.`);
  const hint = `It takes ${allowed.join(", ")}.`;
  return new HttpError(405, "method-not-allowed", `This route does not take ${method}.`, hint, { allow: allowed });
}
