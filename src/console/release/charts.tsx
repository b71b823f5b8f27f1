/** The two charts. Each has its figures in a table beside it, which is what a screen reader gets. */
import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { measure } from "../lib/words.ts";
import type { ExperimentStatus, MetricHealth, WindowReport } from "../release-types.ts";
import { scaleFor } from "./scale.ts";

/** Draws in pixels at whatever width it is given, so that text keeps its size. */
function Chart({
  label,
  height,
  children,
}: {
  label: string;
  height: number;
  children(width: number): ComponentChildren;
}): VNode {
  const svg = useRef<SVGSVGElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry?.contentRect.width ?? 0));
    observer.observe(svg.current as Element);
    return () => observer.disconnect();
  }, []);
  return (
    <svg ref={svg} class="chart" height={height} role="img" aria-label={label}>
      {width > 0 && children(width)}
    </svg>
  );
}

const ARM_PX = 58;

export function ArmChart({ experiment: { arms, kind, winner, metric } }: { experiment: ExperimentStatus }): VNode {
  const scale = scaleFor(
    arms
      .flatMap(({ value, interval }) => [value, interval?.low, interval?.high])
      .filter((value) => typeof value === "number"),
  );
  const bottom = arms.length * ARM_PX;
  const shown = (value: number | null): string => measure(value, kind === "rate");
  const draw = (width: number): VNode => {
    const x = (value: number): number => 20 + scale.share(value) * (width - 40);
    const control = arms[0]?.value ?? null;
    return (
      <>
        {scale.ticks.map((tick) => (
          <g key={tick}>
            <line class="rule" x1={x(tick)} x2={x(tick)} y2={bottom} />
            <text x={x(tick)} y={bottom + 18} text-anchor="middle">
              {shown(tick)}
            </text>
          </g>
        ))}
        {control !== null && <line class="limit tone-plain" x1={x(control)} x2={x(control)} y1={36} y2={bottom} />}
        {arms.map(({ name, value, interval }, index) => {
          const y = index * ARM_PX + 36;
          const share = value === null ? 0 : scale.share(value);
          return (
            <g key={name} class={`tone-${name === winner ? "good" : index === 0 ? "plain" : "accent"}`}>
              {interval && (
                <rect
                  class="band"
                  x={x(interval.low)}
                  y={y - 7}
                  width={Math.max(2, x(interval.high) - x(interval.low))}
                  height={14}
                  rx={7}
                />
              )}
              {value !== null && <circle class="point" cx={x(value)} cy={y} r={6} />}
              <text
                class="strong"
                x={value === null ? 20 : x(value)}
                y={y - 14}
                text-anchor={share < 0.15 ? "start" : share > 0.85 ? "end" : "middle"}
              >
                {name} · {value === null ? "no outcomes yet" : shown(value)}
              </text>
            </g>
          );
        })}
      </>
    );
  };
  return (
    <Chart label={`Each arm's ${metric}, with its interval`} height={bottom + 24}>
      {draw}
    </Chart>
  );
}

const SIDES = [
  ["baseline", "plain"],
  ["canary", "accent"],
] as const;
const PLOT_PX = 190;
const AXIS_PX = 48;

export function WindowChart({ health: { metric, kind, windows } }: { health: MetricHealth }): VNode {
  const values = windows.flatMap(({ baseline, canary, threshold }) => [
    threshold,
    ...[baseline, canary].flatMap(({ value, interval }) => [value, interval?.low, interval?.high]),
  ]);
  const scale = scaleFor(values.filter((value) => typeof value === "number"));
  const y = (value: number): number => 8 + PLOT_PX * (1 - scale.share(value));
  const time = (at: string): string =>
    new Date(at).toLocaleString(undefined, { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
  const draw = (width: number): VNode => {
    const step = (width - AXIS_PX) / windows.length;
    const x = (index: number): number => AXIS_PX + (index + 0.5) * step;
    /** A window with no value breaks the line. */
    const trace = (valueIn: (window: WindowReport) => number | null, isFlat = false): string => {
      let pen = "M";
      const moves = windows.map((window, index) => {
        const value = valueIn(window);
        const move =
          value === null
            ? ""
            : isFlat
              ? `${pen}${x(index) - step / 2} ${y(value)}h${step}`
              : `${pen}${x(index)} ${y(value)}`;
        pen = value === null ? "M" : "L";
        return move;
      });
      return moves.join("");
    };
    const bar = Math.min(12, step / 2.5);
    return (
      <>
        {scale.ticks.map((tick) => (
          <g key={tick}>
            <line class="rule" x1={AXIS_PX} x2={width} y1={y(tick)} y2={y(tick)} />
            <text x={AXIS_PX - 8} y={y(tick) + 4} text-anchor="end">
              {measure(tick, kind === "rate")}
            </text>
          </g>
        ))}
        <path class="limit tone-bad" d={trace(({ threshold }) => threshold, true)} />
        {SIDES.map(([side, tone], order) => {
          const shift = (order - 0.5) * bar;
          return (
            <g key={side} class={`tone-${tone}`} transform={`translate(${shift})`}>
              <path class="trace" d={trace((window) => window[side].value)} />
              {windows.map(({ [side]: { value, interval }, status }, index) => (
                <g key={index}>
                  {interval && (
                    <rect
                      class="band"
                      x={x(index) - bar / 2}
                      y={y(interval.high)}
                      width={bar}
                      height={y(interval.low) - y(interval.high)}
                      rx={bar / 2}
                    />
                  )}
                  {value !== null && (
                    <circle
                      class={side === "canary" && status === "breach" ? "point tone-bad" : "point"}
                      cx={x(index)}
                      cy={y(value)}
                      r={Math.max(2.5, bar / 2.4)}
                    />
                  )}
                </g>
              ))}
            </g>
          );
        })}
        <text x={AXIS_PX} y={PLOT_PX + 30}>
          {time(windows[0]?.start ?? "")}
        </text>
        <text x={width} y={PLOT_PX + 30} text-anchor="end">
          {time(windows.at(-1)?.end ?? "")}
        </text>
      </>
    );
  };
  return (
    <Chart
      label={`${metric} in each window, for the canary and the baseline, with the rollback threshold`}
      height={PLOT_PX + 36}
    >
      {draw}
    </Chart>
  );
}

export function Keys({ keys }: { keys: Record<string, string> }): VNode {
  return (
    <ul class="row legend" aria-label="Legend">
      {Object.entries(keys).map(([label, style]) => (
        <li key={label}>
          <span class={`key ${style}`} />
          {label}
        </li>
      ))}
    </ul>
  );
}
