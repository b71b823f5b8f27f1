/** Compares a canary with its baseline, from the outcomes that applications have reported. */
import type { Outcome } from "../core/outcome.ts";
import type { CanaryRules, MetricRule } from "../load/settings/rollout-rules.ts";
import { EMPTY_SAMPLE, type Interval, intervalOf, KeyedSamples, type Sample } from "./stats/sample.ts";
import { hasOnlyFailures, type JudgedWindow, judgeWindows, type WindowSamples } from "./stats/windows.ts";
import type { OutcomeStore, Skipped } from "./store/store.ts";

interface Canary {
  prompt: string;
  version: string;
  baseline: string;
  /** When it reached its present share of traffic. */
  since: string;
}

interface WindowSide {
  keys: number;
  value: number | null;
  /** At 95%, for this window alone. It is for the eye: the threshold decides. */
  interval: Interval | null;
}

export interface WindowReport {
  start: string;
  end: string;
  baseline: WindowSide;
  canary: WindowSide;
  /** The canary breaches when it is worse than this. Null while there is too little data. */
  threshold: number | null;
  status: JudgedWindow["status"];
}

export interface MetricHealth {
  metric: string;
  better: MetricRule["better"];
  kind: "rate" | "mean";
  decision: Health["decision"];
  summary: string;
  breaches: number;
  healthy_windows: number;
  /** The latest ones, oldest first. */
  windows: WindowReport[];
}

export interface Health {
  version: string;
  baseline: string;
  since: string;
  window_seconds: number;
  breaches_to_roll_back: number;
  healthy_windows_to_advance: number;
  decision: "advance" | "hold" | "rollback";
  /** The decision's reason, in plain words. */
  summary: string;
  metrics: MetricHealth[];
  outcomes: Skipped & {
    counted: number;
    /** In the window that has not ended yet. */
    waiting: number;
    /** Of another version, or of a metric that the settings do not watch. */
    unrelated: number;
  };
}

const REPORTED_WINDOWS = 200;
const [BASELINE, CANARY] = [0, 1];

export async function canaryHealth(
  canary: Canary,
  rules: CanaryRules,
  store: OutcomeStore,
  now: Date,
): Promise<Health> {
  const start = Date.parse(canary.since);
  const finished = Math.floor((now.getTime() - start) / rules.windowMs);
  const samples = new Map([...rules.metrics.keys()].map((metric) => [metric, new KeyedSamples()]));
  const counts = { counted: 0, waiting: 0, unrelated: 0 };
  const query = { prompt: canary.prompt, since: new Date(start).toISOString() };
  const skipped = await store.scan(query, (outcome) => {
    const side = sideOf(outcome, canary);
    const metric = samples.get(outcome.metric);
    const window = Math.floor((Date.parse(outcome.time) - start) / rules.windowMs);
    if (side === undefined || !metric) counts.unrelated++;
    else if (window >= finished) counts.waiting++;
    else {
      counts.counted++;
      const group = 2 * window + side;
      metric.add(`${group}\0${outcome.tenant}\0${outcome.key ?? `\0${outcome.id}`}`, group, outcome.value);
    }
  });

  const metrics = [...rules.metrics].map(([metric, rule]) => {
    const groups = samples.get(metric)?.summarise().groups ?? new Map();
    return metricHealth(metric, rule, windowsOf(groups, start, rules.windowMs), rules);
  });
  const decision =
    (["rollback", "hold"] as const).find((each) => metrics.some((m) => m.decision === each)) ?? "advance";
  const reasons = metrics.filter((metric) => metric.decision === decision).map((metric) => metric.summary);
  return {
    version: canary.version,
    baseline: canary.baseline,
    since: canary.since,
    window_seconds: rules.windowMs / 1000,
    breaches_to_roll_back: rules.breaches,
    healthy_windows_to_advance: rules.healthyWindows,
    decision,
    summary: reasons.join(" "),
    metrics,
    outcomes: { ...counts, ...skipped },
  };
}

/** The baseline is what everyone else gets, in an experiment or not. The version decides, as `arm` is optional. */
function sideOf({ version, experiment }: Outcome, canary: Canary): number | undefined {
  if (version === canary.baseline) return BASELINE;
  return version === canary.version && experiment === null ? CANARY : undefined;
}

function windowsOf(groups: ReadonlyMap<number, Sample>, start: number, length: number): WindowSamples[] {
  const indexes = new Set([...groups.keys()].map((group) => Math.floor(group / 2)));
  return [...indexes]
    .sort((a, b) => a - b)
    .map((index) => ({
      start: start + index * length,
      end: start + (index + 1) * length,
      baseline: groups.get(2 * index + BASELINE) ?? EMPTY_SAMPLE,
      canary: groups.get(2 * index + CANARY) ?? EMPTY_SAMPLE,
    }));
}

function metricHealth(metric: string, rule: MetricRule, all: WindowSamples[], rules: CanaryRules): MetricHealth {
  const { decision, breaches, healthyWindows, windows } = judgeWindows(all, rule, rules);
  const last = windows.at(-1);
  const isRate = windows.every(({ baseline, canary }) => baseline.isRate && canary.isRate);
  const explain = (): string => {
    if (!last) return "no outcomes in a finished window yet.";
    if (decision === "advance") return `healthy for ${healthyWindows} windows in a row.`;
    if (decision === "rollback") {
      const shown = (value: number | null): string => formatValue(value, isRate);
      const against = `a baseline of ${shown(last.baseline.mean)} and a threshold of ${shown(last.threshold)}`;
      return `breached in ${breaches} of the windows; in the last, ${shown(last.canary.mean)} against ${against}.`;
    }
    if (hasOnlyFailures(last, rule)) return "every outcome is 1. Report 0 for each request that went well.";
    if (windows.length === 1 && last.status === "too_little_data") {
      return `too little data: ${last.canary.n} canary and ${last.baseline.n} baseline keys, of ${rules.minSamples} each.`;
    }
    return `${healthyWindows} of ${rules.healthyWindows} healthy windows, and ${breaches} of ${rules.breaches} breaches.`;
  };
  return {
    metric,
    better: rule.better,
    kind: isRate ? "rate" : "mean",
    decision,
    summary: `Metric "${metric}": ${explain()}`,
    breaches,
    healthy_windows: healthyWindows,
    windows: windows.slice(-REPORTED_WINDOWS).map((window) => windowReport(window, isRate)),
  };
}

function windowReport(
  { start, end, baseline, canary, threshold, status }: JudgedWindow,
  isRate: boolean,
): WindowReport {
  const side = (sample: Sample): WindowSide => ({
    keys: sample.n,
    value: sample.n > 0 ? sample.mean : null,
    interval: sample.n > 1 ? intervalOf(sample, isRate, 1.96) : null,
  });
  const time = (ms: number): string => new Date(ms).toISOString();
  return { start: time(start), end: time(end), baseline: side(baseline), canary: side(canary), threshold, status };
}

/** A rate as a percentage, and a mean to four significant digits. */
export function formatValue(value: number | null, isRate: boolean): string {
  if (value === null) return "-";
  return isRate ? `${Number((100 * value).toFixed(2))}%` : String(Number(value.toPrecision(4)));
}
