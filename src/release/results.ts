/** An experiment's results, from the outcomes that applications have reported. */
import type { Arm, Experiment } from "../core/release.ts";
import { formatValue } from "./health.ts";
import { EMPTY_SAMPLE, KeyedSamples } from "./stats/sample.ts";
import { type ArmEstimate, type Comparison, compareArms, MIN_KEYS } from "./stats/sequential.ts";
import { Arrivals, type Point } from "./stats/series.ts";
import type { OutcomeStore, Skipped } from "./store/store.ts";

export interface ArmResult extends Arm, ArmEstimate {
  keys: number;
  /** The rate, from 0 to 1, or the mean. */
  value: number | null;
  series: Point[];
}

export interface Results {
  metric: string;
  better: "lower" | "higher";
  kind: "rate" | "mean";
  verdict: Comparison["verdict"];
  winner: string | null;
  /** The verdict in plain words. */
  summary: string;
  arms: ArmResult[];
  outcomes: Skipped & {
    counted: number;
    without_key: number;
    /** Of an arm that the experiment does not have, or of another version than the arm's. */
    wrong_arm: number;
    /** Keys, not outcomes: those reported under more than one arm. */
    keys_in_several_arms: number;
  };
}

export const DEFAULT_METRIC = "success";

export async function experimentResults(prompt: string, experiment: Experiment, store: OutcomeStore): Promise<Results> {
  const { id, tenant, arms, metric = DEFAULT_METRIC, better = "higher" } = experiment;
  const samples = new KeyedSamples();
  const arrivals = new Arrivals();
  const counts = { counted: 0, without_key: 0, wrong_arm: 0 };
  const otherMetrics = new Set<string>();
  const skipped = await store.scan({ prompt, tenant }, (outcome) => {
    if (outcome.experiment !== id) return;
    if (outcome.metric !== metric) {
      if (otherMetrics.size < 5) otherMetrics.add(outcome.metric);
      return;
    }
    const index = arms.findIndex(
      (arm) => arm.name === outcome.arm && (arm.version ?? outcome.version) === outcome.version,
    );
    if (index < 0) counts.wrong_arm++;
    else if (outcome.key === null) counts.without_key++;
    else {
      counts.counted++;
      // The split knows only the key, so one key under two tenants is one draw.
      arrivals.note(samples.add(outcome.key, index, outcome.value), Date.parse(outcome.time));
    }
  });

  const { groups, mixed } = samples.summarise();
  const sampled = arms.map((arm, index) => ({ arm, weight: arm.weight, sample: groups.get(index) ?? EMPTY_SAMPLE }));
  const comparison = compareArms(sampled, better);
  const series = arrivals.series(samples, arms.length, comparison.isRate);
  const results: Results = {
    metric,
    better,
    kind: comparison.isRate ? "rate" : "mean",
    verdict: comparison.verdict,
    winner: comparison.winner === null ? null : (arms[comparison.winner]?.name ?? null),
    summary: "",
    arms: sampled.map(({ arm, sample }, index) => ({
      ...arm,
      keys: sample.n,
      value: sample.n > 0 ? sample.mean : null,
      interval: comparison.arms[index]?.interval ?? null,
      difference: comparison.arms[index]?.difference ?? null,
      series: series[index] ?? [],
    })),
    outcomes: { ...counts, keys_in_several_arms: mixed, ...skipped },
  };
  return { ...results, summary: explain(results, [...otherMetrics]) };
}

function explain({ verdict, winner, metric, better, kind, arms, outcomes }: Results, otherMetrics: string[]): string {
  const shown = (arm: ArmResult): string => formatValue(arm.value, kind === "rate");
  const total = arms.reduce((sum, arm) => sum + arm.keys, 0);
  if (verdict === "split_mismatch") {
    const shares = arms.map((arm) => `${arm.name} has ${formatValue(arm.keys / total, true)} for ${arm.weight}%`);
    const cause = "Some arm is losing outcomes, so no result can be trusted.";
    return `The keys are not split by the weights: ${shares.join(", ")}. ${cause}`;
  }
  if (verdict === "too_little_data") {
    if (total === 0 && outcomes.without_key > 0)
      return "No outcome has a key. Resolve with the user's key, and report it.";
    if (total === 0 && otherMetrics.length > 0) {
      return `No outcomes for "${metric}" yet, though there are some for ${otherMetrics.map((m) => JSON.stringify(m)).join(", ")}.`;
    }
    const fewest = Math.min(...arms.map((arm) => arm.keys));
    return `Too little data: each arm needs ${MIN_KEYS} keys, and the smallest has ${fewest}.`;
  }
  const best = arms.find((arm) => arm.name === winner);
  if (best) {
    const others = arms.filter((arm) => arm !== best).map((arm) => `${shown(arm)} for ${arm.name}`);
    return `${best.name} wins: its ${metric} is ${shown(best)}, against ${others.join(" and ")}.`;
  }
  const ahead = arms.filter(({ difference: gap }) => gap && (better === "higher" ? gap.low > 0 : gap.high < 0));
  if (ahead.length === 0) return "No winner yet: chance could explain the gap between the leading arms.";
  const names = ahead.map((arm) => arm.name).join(" and ");
  return `No winner yet: ${arms[0]?.name} is behind ${names}, but no arm is clearly ahead of all the others.`;
}
