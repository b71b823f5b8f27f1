/** Which settings judge a change, and what it does to them. */
import { isError } from "../../core/diagnostic.ts";
import { canonicalJson } from "../../core/hash.ts";
import { VERSION_STATES } from "../../core/transitions.ts";
import { loosenedLintRules } from "../../lint/policy.ts";
import { type Rules, rulesFor } from "../../load/settings/rollout-rules.ts";
import type { Settings } from "../../load/settings.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import type { Loosening } from "./changes.ts";

/** Nothing where the file is at fault. */
export function soundSettings(snapshot: Snapshot): Settings | undefined {
  return snapshot.settingsFile?.diagnostics.some(isError) ? undefined : snapshot.settings();
}

/**
 * The settings from before the change. Where those are broken, or name no provider, the change's own stand in once
 * a reviewer has accepted it; otherwise the change that mends them could never pass.
 */
export function trustedSettings(before: Snapshot, after: Snapshot, isAccepted = false): Settings {
  const proposed = (isAccepted && soundSettings(after)) || {};
  const settings = soundSettings(before) ?? proposed;
  return { ...settings, providers: settings.providers ?? proposed.providers };
}

/** The providers that the change sets in place of those before it. Only a reviewer's acceptance puts them to work. */
export function proposedProviders(before: Snapshot, after: Snapshot): Settings["providers"] {
  const [was = {}, is = {}] = [soundSettings(before), soundSettings(after)];
  return changedProviders(was, is).length > 0 ? is.providers : undefined;
}

export function loosenedSettings(before: Snapshot, after: Snapshot): Loosening[] {
  const [was, is] = [soundSettings(before), soundSettings(after)];
  // Settings that cannot be read block the change as a lint error.
  if (!is) return [];
  const file = (after.settingsFile ?? before.settingsFile)?.path;
  const report = (code: string, key: string, messages: readonly string[]): Loosening[] =>
    messages.map((message) => ({ code, message, file, at: [key] }));
  if (!was)
    return [{ code: "rule-loosened", message: "The earlier settings are broken, and cannot be compared.", file }];

  const evals = (["repeat", "pass_rate"] as const).flatMap((key) =>
    moved(`evals.${key}`, was.evals?.[key] ?? 1, is.evals?.[key] ?? 1, "falls"),
  );
  const rollouts = after.promptNames().flatMap((prompt) => {
    const found = loosenedRollout(rulesFor(before, prompt), rulesFor(after, prompt));
    const isOwn = [was, is].some(({ rollout }) => Object.hasOwn(rollout?.prompts ?? {}, prompt));
    return found.map((message) => (isOwn ? `For ${prompt}, ${message}` : message));
  });
  return [
    ...report("provider-changed", "providers", changedProviders(was, is)),
    ...report("rule-loosened", "lint", loosenedLintRules(was, is)),
    ...report("rule-loosened", "evals", evals),
    ...report("rollout-loosened", "rollout", rollouts),
  ];
}

/** Names the keys and never their values, which may hold a secret. */
function changedProviders(before: Settings, after: Settings): string[] {
  return (["default", "judge"] as const).flatMap((role) => {
    const [was, is] = [before, after].map(({ providers }) => providers?.[role] as Record<string, unknown> | undefined);
    if (!was || !is) return was === is ? [] : `The ${role} provider is ${is ? "added" : "removed"}.`;
    const keys = Object.keys({ ...was, ...is }).filter((key) => canonicalJson(was[key]) !== canonicalJson(is[key]));
    return keys.length > 0 ? `The ${role} provider changes its ${keys.join(", ")}.` : [];
  });
}

/** A sentence, if the number goes the way that loosens. */
function moved(key: string, from: number, to: number, loosensWhenIt: "rises" | "falls"): string[] {
  const isLooser = loosensWhenIt === "rises" ? to > from : to < from;
  return isLooser ? [`\`${key}\` ${loosensWhenIt} from ${from} to ${to}.`] : [];
}

function loosenedRollout(was: Rules, is: Rules): string[] {
  const gates = VERSION_STATES.flatMap((state) => {
    const [from, to] = [was.gate(state), is.gate(state)];
    const dropped = (["evals", "replay", "health"] as const).filter((gate) => from[gate] && !to[gate]);
    return [
      ...dropped.map((gate) => `\`rollout.gates.${state}.${gate}\` is switched off.`),
      ...moved(`rollout.gates.${state}.approvals`, from.approvals, to.approvals, "falls"),
    ];
  });
  const [replay, nextReplay, canary, next] = [was.replay, is.replay, was.canary, is.canary];
  const metrics = [...canary.metrics].flatMap(([name, rule]) => {
    const other = next.metrics.get(name);
    const key = `rollout.canary.metrics.${name}`;
    if (other?.better !== rule.better) return `\`${key}\` is no longer watched as it was.`;
    if (other.slack === rule.slack) return [];
    if (other.slack === undefined || rule.slack === undefined) return `\`${key}\` changes between slack and sigmas.`;
    return moved(`${key}.slack`, rule.slack, other.slack, "rises");
  });
  const isHastier = canary.steps.some((percent, index) => (next.steps[index] ?? 100) > percent);
  return [
    ...gates,
    ...moved("rollout.replay.min_inputs", replay.minInputs, nextReplay.minInputs, "falls"),
    ...moved("rollout.replay.max_inputs", replay.maxInputs, nextReplay.maxInputs, "falls"),
    ...moved("rollout.replay.max_pass_rate_drop", replay.maxPassRateDrop, nextReplay.maxPassRateDrop, "rises"),
    ...moved("rollout.replay.max_error_rate_rise", replay.maxErrorRateRise, nextReplay.maxErrorRateRise, "rises"),
    ...moved("rollout.replay.max_token_rise", replay.maxTokenRise, nextReplay.maxTokenRise, "rises"),
    ...(isHastier ? ["`rollout.canary.steps` reach more traffic sooner."] : []),
    ...(next.windowMs < canary.windowMs ? ["`rollout.canary.window` is shorter."] : []),
    ...moved("rollout.canary.min_samples", canary.minSamples, next.minSamples, "falls"),
    ...moved("rollout.canary.sigmas", canary.sigmas, next.sigmas, "rises"),
    ...moved("rollout.canary.breaches", canary.breaches, next.breaches, "rises"),
    ...moved("rollout.canary.healthy_windows", canary.healthyWindows, next.healthyWindows, "falls"),
    ...metrics,
  ];
}
