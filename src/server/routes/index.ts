/** Every route. */

import { editingRoutes } from "../console/editing.ts";
import { insightRoutes } from "../console/insight.ts";
import { sessionRoutes } from "../console/session.ts";
import { staticRoutes } from "../console/static.ts";
import type { FrontRoute } from "../front/call.ts";
import type { Route } from "../work/call.ts";
import { auditRoute } from "./audit.ts";
import { composeRoute } from "./compose.ts";
import { bundleRoute, eventsRoute } from "./feed.ts";
import { forkRoutes } from "./forks.ts";
import { historyRoutes } from "./history.ts";
import { langfuseRoute } from "./langfuse.ts";
import { mcpRoute } from "./mcp.ts";
import { meRoute, operationRoutes } from "./operations.ts";
import { patchRoutes } from "./patches.ts";
import { promptRoutes } from "./prompts.ts";
import { readRoutes } from "./reads.ts";
import { releaseRoutes } from "./release/index.ts";
import { tenantRoutes } from "./tenants.ts";

export const FRONT_ROUTES: readonly FrontRoute[] = [
  langfuseRoute,
  mcpRoute,
  ...readRoutes,
  ...operationRoutes,
  ...staticRoutes,
  ...sessionRoutes,
  composeRoute,
  eventsRoute,
];

export const WORKER_ROUTES: readonly Route[] = [
  meRoute,
  ...patchRoutes,
  ...releaseRoutes,
  ...editingRoutes,
  ...insightRoutes,
  ...promptRoutes,
  ...tenantRoutes,
  ...forkRoutes,
  ...historyRoutes,
  auditRoute,
  bundleRoute,
];
