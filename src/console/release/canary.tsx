/** How a canary is doing against its baseline. */
import type { VNode } from "preact";
import { count, dateTime, measure, titleOf } from "../lib/words.ts";
import type { Health, MetricHealth, WindowReport } from "../release-types.ts";
import { Callout } from "../ui/marks.tsx";
import { Table } from "../ui/table.tsx";
import { Keys, WindowChart } from "./charts.tsx";

const VERDICTS = {
  advance: ["good", "The canary is healthy"],
  hold: ["accent", "Too early to tell"],
  rollback: ["bad", "The canary is doing worse, and should be rolled back"],
} as const;

export function CanaryHealth({ health }: { health: Health }): VNode {
  const [tone, title] = VERDICTS[health.decision];
  const keys = {
    [`Canary ${health.version}`]: "tone-accent",
    [`Baseline ${health.baseline}`]: "faint",
    "95% interval": "wide tone-accent",
    "Rollback threshold": "dashed tone-bad",
  };
  return (
    <>
      <Callout tone={tone} title={title}>
        {health.metrics.map(({ metric, summary }) => (
          <p key={metric}>{summary.replace(`${metric}: `, () => `On the metric “${metric}”: `)}</p>
        ))}
      </Callout>
      {health.metrics.map(
        (metric) => metric.windows.length > 0 && <Metric key={metric.metric} health={metric} keys={keys} />,
      )}
    </>
  );
}

function Metric({ health, keys }: { health: MetricHealth; keys: Record<string, string> }): VNode {
  const { metric, better, kind, windows } = health;
  const shown = (value: number | null): string => measure(value, kind === "rate");
  const side = ({ value, keys: n }: WindowReport["canary"]): string => `${shown(value)} of ${count(n)}`;
  const numbers = ["Canary", "Baseline", "Threshold"];
  return (
    <section class="stack tight">
      <div class="row spread">
        <h3>
          {titleOf(metric)} <span class="soft small">· {better} is better</span>
        </h3>
        <Keys keys={keys} />
      </div>
      <WindowChart health={health} />
      <details>
        <summary>The figures</summary>
        <Table label={`${metric} by window`} columns={["Window from", ...numbers, "Verdict"]} numbers={numbers}>
          {windows.toReversed().map(({ start, canary, baseline, threshold, status }) => (
            <tr key={start}>
              <th scope="row">{dateTime(start)}</th>
              <td class="number">{side(canary)}</td>
              <td class="number">{side(baseline)}</td>
              <td class="number">{shown(threshold)}</td>
              <td>{titleOf(status)}</td>
            </tr>
          ))}
        </Table>
      </details>
    </section>
  );
}
