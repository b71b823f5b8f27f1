/** Rollouts and experiments as text. */
import { printableLine } from "../../core/printable.ts";
import {
  describeState,
  type ExperimentStatus,
  formatValue,
  type Health,
  type RolloutStatus,
} from "../../release/index.ts";
import { colours } from "../style.ts";
import { table } from "../table.ts";
import { countsLine } from "./shared.ts";

const SHOWN_WINDOWS = 8;

const minute = (time: string): string => time.slice(0, 16).replace("T", " ");

export function rolloutText({ prompt, released, versions, canary }: RolloutStatus): string {
  if (!released)
    return `${prompt} has no releases, so its draft is what is served. \`prompt publish ${prompt}\` starts them.`;
  const rows = versions.map((each) => [
    each.version,
    describeState({ ...each, percent: each.percent ?? undefined }) + (each.last_known_good ? ", last known good" : ""),
    minute(each.since),
    each.next?.label ?? "",
    each.changelog?.split("\n")[0] ?? "",
  ]);
  const remarks = versions.flatMap(({ version, state, tenants, history }) => [
    ...(tenants.length > 0 ? [`${version} is served to: ${tenants.join(", ")}`] : []),
    ...(state === "retired" ? [] : history).flatMap(({ to, by, override }) =>
      override ? `${version} went to ${to} past ${override.gates.join(" and ")}, by ${by}: ${override.reason}` : [],
    ),
  ]);
  return [
    colours("stdout").bold(prompt),
    table(["version", "state", "since (UTC)", "next", "changelog"], rows),
    ...remarks.map(printableLine),
    ...(canary ? ["", healthText(canary), printableLine(canary.summary)] : []),
  ].join("\n");
}

export function healthText({ version, baseline, metrics, outcomes }: Health): string {
  const side = ({ value, keys }: { value: number | null; keys: number }, isRate: boolean): string =>
    `${formatValue(value, isRate)} (${keys} keys)`;
  const rows = metrics.flatMap(({ metric, kind, windows }) =>
    windows
      .slice(-SHOWN_WINDOWS)
      .map((window) => [
        metric,
        minute(window.end),
        side(window.baseline, kind === "rate"),
        side(window.canary, kind === "rate"),
        formatValue(window.threshold, kind === "rate"),
        window.status.replaceAll("_", " "),
      ]),
  );
  const header = ["metric", "window to (UTC)", `baseline ${baseline}`, `canary ${version}`, "threshold", ""];
  return [...(rows.length > 0 ? [table(header, rows)] : []), countsLine("Outcomes", outcomes)].join("\n");
}

export function experimentText(status: ExperimentStatus): string {
  const { id, prompt, tenant, state, metric, better, kind, arms, promoted, next } = status;
  const shown = (value: number | null): string => formatValue(value, kind === "rate");
  const range = (interval: { low: number; high: number } | null): string =>
    interval ? `${shown(interval.low)} to ${shown(interval.high)}` : "";
  const rows = arms.map((arm) => [
    arm.name,
    [arm.version, arm.feature && `+${arm.feature}`].filter(Boolean).join(" ") || "the default",
    `${arm.weight}%`,
    String(arm.keys),
    shown(arm.value),
    range(arm.interval),
    range(arm.difference),
  ]);
  const title = `${id} on ${prompt}${tenant ? ` for ${tenant}` : ""}: ${state}${promoted ? `, and shipped ${promoted}` : ""}`;
  return [
    colours("stdout").bold(title),
    table(
      ["arm", "serves", "weight", "keys", `${metric} (${better} is better)`, "95% interval", `less ${arms[0]?.name}`],
      rows,
    ),
    countsLine("Outcomes", status.outcomes),
    printableLine(status.summary),
    ...(next ? [`Next: ${next.label}.`] : []),
  ].join("\n");
}
