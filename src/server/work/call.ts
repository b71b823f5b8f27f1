/** What a route that runs in the worker is given. */
import type { WriteResult } from "../../console/api-types.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Asked, Spec } from "../api/route.ts";
import type { Site } from "./site.ts";
import type { Planner, WriteOptions } from "./write.ts";

export interface Call<Body = unknown, Query = unknown> extends Asked<Body, Query> {
  site: Site;
  /**
   * The registry as this caller may see it. With a bound token, or `{tenant}` in the path, it has that tenant alone,
   * even one with no folder. A bound token also misses the variants that it does not follow. A release file is whole.
   */
  snapshot: Snapshot;
  /** Throws unless the caller may see this prompt's text. It has been asked of `prompt`, unless the route is `textless`. */
  assertMaySee(prompt: string): void;
  /** Plans, checks and commits as the caller. `plan` is run again if another write gets in first. */
  write(plan: Planner, options?: WriteOptions): Promise<WriteResult>;
}

export interface Route<Body = never, Query = never> extends Spec {
  /** Gives a `Reply`, or a value for JSON. What it throws becomes a problem. */
  handle(call: Call<Body, Query>): unknown;
}

/** The types say what the route's schemas have already checked. */
export function route<Body = object, Query = object>(definition: Route<Body, Query>): Route {
  return definition;
}
