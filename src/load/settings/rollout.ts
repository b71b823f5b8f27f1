/** The `rollout` block: each step's gates, and the rules for a replay and a canary. */
import type { JsonSchema } from "../../core/data.ts";
import { choice, dictionary, flag, list, matching, name, record, whole } from "../schema.ts";

interface GateOptions {
  evals?: boolean;
  approvals?: number;
  replay?: boolean;
  health?: boolean;
}

export interface RolloutOptions {
  gates?: Partial<Record<"staged" | "shadow" | "canary" | "default", GateOptions>>;
  replay?: {
    min_inputs?: number;
    max_inputs?: number;
    max_pass_rate_drop?: number;
    max_error_rate_rise?: number;
    max_token_rise?: number;
  };
  canary?: {
    steps?: number[];
    window?: string;
    min_samples?: number;
    sigmas?: number;
    breaches?: number;
    healthy_windows?: number;
    metrics?: Record<string, { better?: "lower" | "higher"; slack?: number }>;
  };
}

export interface RolloutPart {
  rollout?: RolloutOptions & { prompts?: Record<string, RolloutOptions> };
}

function amount(description: string, maximum?: number): JsonSchema {
  return { type: "number", description, minimum: 0, ...(maximum === undefined ? {} : { maximum }) };
}

const gate = {
  evals: flag("Every tenant's cases must pass on the version."),
  approvals: whole("How many people, other than its author, must approve the step.", 0),
  replay: flag("A minor or major version must do no worse than the default on recorded inputs."),
};

const metric = record("One metric to watch.", {
  better: choice("Which way is good; lower by default.", ["lower", "higher"]),
  slack: amount("How much worse than the baseline is a breach, in the metric's own unit. It replaces `sigmas`."),
});

const options = {
  gates: record("What must hold before a version enters each state.", {
    staged: record("By default, evals.", gate),
    shadow: record("By default, nothing.", gate),
    canary: record("By default, a replay.", gate),
    default: record("By default, health.", { ...gate, health: flag("The canary must have shown that it is healthy.") }),
  }),
  replay: record("The shadow replay.", {
    min_inputs: whole("With fewer recorded inputs the gate fails; 20 by default.", 1),
    max_inputs: whole("How many of the latest inputs to replay; 200 by default.", 1, 100_000),
    max_pass_rate_drop: amount("From 0 to 1; 0.02 by default.", 1),
    max_error_rate_rise: amount("From 0 to 1; 0.01 by default.", 1),
    max_token_rise: amount("As a share of the baseline's tokens; 0.2 by default."),
  }),
  canary: record("The canary and its check.", {
    steps: {
      ...list("The percentages that it passes through; 5, 25 and 50 by default.", {
        type: "number",
        description: "Percent of keys. Some must stay on the baseline, to compare with.",
        minimum: 0.01,
        exclusiveMaximum: 100,
      }),
      minItems: 1,
    },
    window: matching("The length of one window; 5m by default.", "[1-9]\\d{0,5}[smhd]", "Write 30s, 5m, 2h or 1d."),
    min_samples: whole("The keys that each side needs for a window to be judged; 30 by default.", 2),
    sigmas: amount("How many standard errors worse than the baseline is a breach; 3 by default."),
    breaches: whole("How many breaches roll it back; 3 by default.", 1),
    healthy_windows: whole("How many healthy windows in a row advance it; 5 by default.", 1),
    metrics: { ...dictionary("The metrics to watch; `error` by default.", metric), minProperties: 1 },
  }),
};

export const rolloutPart: Record<string, JsonSchema> = {
  rollout: record("Releases and canaries.", {
    ...options,
    prompts: dictionary("The same keys, for one prompt.", record("One prompt's rules.", options), name("A prompt.")),
  }),
};
