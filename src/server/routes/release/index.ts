import { experimentRoutes } from "./experiments.ts";
import { reportRoutes } from "./reports.ts";
import { rolloutRoutes } from "./rollout.ts";
import { versionRoutes } from "./versions.ts";

export const releaseRoutes = [...versionRoutes, ...rolloutRoutes, ...experimentRoutes, ...reportRoutes];
