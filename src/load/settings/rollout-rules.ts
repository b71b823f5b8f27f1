/** The `rollout` settings for one prompt, with the defaults filled in. */
import type { VersionState } from "../../core/transitions.ts";
import type { Snapshot } from "../snapshot.ts";
import type { RolloutOptions } from "./rollout.ts";

export interface MetricRule {
  readonly better: "lower" | "higher";
  /** How much worse than the baseline the canary may be, in the metric's own unit. It takes the place of sigmas. */
  readonly slack?: number;
}

export interface WindowRules {
  readonly sigmas: number;
  readonly minSamples: number;
  readonly breaches: number;
  readonly healthyWindows: number;
}

export interface GateRules {
  evals: boolean;
  approvals: number;
  replay: boolean;
  health: boolean;
}

export interface CanaryRules extends WindowRules {
  steps: readonly number[];
  windowMs: number;
  metrics: ReadonlyMap<string, MetricRule>;
}

export interface ReplayRules {
  minInputs: number;
  maxInputs: number;
  maxPassRateDrop: number;
  maxErrorRateRise: number;
  maxTokenRise: number;
}

export interface Rules {
  gate(to: VersionState): GateRules;
  canary: CanaryRules;
  replay: ReplayRules;
}

export const DEFAULT_WINDOW_RULES: WindowRules = { sigmas: 3, minSamples: 30, breaches: 3, healthyWindows: 5 };
const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export function rulesFor(snapshot: Snapshot, prompt: string): Rules {
  const { prompts = {}, ...shared } = snapshot.settings().rollout ?? {};
  const own: RolloutOptions = (Object.hasOwn(prompts, prompt) && prompts[prompt]) || {};
  const canary = { ...shared.canary, ...own.canary };
  const replay = { ...shared.replay, ...own.replay };
  const window = canary.window ?? "5m";
  const metrics = Object.entries(canary.metrics ?? { error: {} });
  return {
    gate(to) {
      const given = to === "draft" || to === "retired" ? {} : { ...shared.gates?.[to], ...own.gates?.[to] };
      return { evals: to === "staged", approvals: 0, replay: to === "canary", health: to === "default", ...given };
    },
    canary: {
      steps: [...(canary.steps ?? [5, 25, 50])].sort((a, b) => a - b),
      windowMs: Number.parseInt(window, 10) * (UNIT_MS[window.slice(-1)] ?? 1000),
      sigmas: canary.sigmas ?? DEFAULT_WINDOW_RULES.sigmas,
      minSamples: canary.min_samples ?? DEFAULT_WINDOW_RULES.minSamples,
      breaches: canary.breaches ?? DEFAULT_WINDOW_RULES.breaches,
      healthyWindows: canary.healthy_windows ?? DEFAULT_WINDOW_RULES.healthyWindows,
      metrics: new Map(metrics.map(([name, rule]) => [name, { better: "lower", ...rule }])),
    },
    replay: {
      minInputs: replay.min_inputs ?? 20,
      maxInputs: replay.max_inputs ?? 200,
      maxPassRateDrop: replay.max_pass_rate_drop ?? 0.02,
      maxErrorRateRise: replay.max_error_rate_rise ?? 0.01,
      maxTokenRise: replay.max_token_rise ?? 0.2,
    },
  };
}
