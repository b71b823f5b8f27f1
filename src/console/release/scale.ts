/** An axis with round ticks. */
export interface Scale {
  ticks: number[];
  /** From 0 at the first tick to 1 at the last. */
  share(value: number): number;
}

export function scaleFor(values: readonly number[], wanted = 4): Scale {
  const [least, most] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const rough = (most - least || Math.abs(most) || 1) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(least / step);
  const steps = Math.max(1, Math.ceil(most / step) - first);
  const ticks = Array.from({ length: steps + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12)));
  return { ticks, share: (value) => (value / step - first) / steps };
}
