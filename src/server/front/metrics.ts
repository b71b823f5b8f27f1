/** Counts of requests, in Prometheus's text format. No label names a tenant, so the number of series is fixed. */
export interface Metrics {
  observe(route: string, status: number, ms: number): void;
  text(): string;
}

const BOUNDS_MS = [1, 5, 10, 50, 100, 500, 1000, 5000, 30_000, Number.POSITIVE_INFINITY];

export function family(name: string, type: string, help: string, samples: readonly string[]): string {
  const full = name.startsWith("process_") ? name : `promptpatch_${name}`;
  return `# HELP ${full} ${help}\n# TYPE ${full} ${type}\n${samples.map((sample) => `${full}${sample}\n`).join("")}`;
}

export function newMetrics(): Metrics {
  const routes = new Map<string, { statuses: Map<number, number>; buckets: number[]; ms: number }>();
  return {
    observe(route, status, ms) {
      let counts = routes.get(route);
      if (!counts) {
        counts = { statuses: new Map(), buckets: BOUNDS_MS.map(() => 0), ms: 0 };
        routes.set(route, counts);
      }
      counts.statuses.set(status, (counts.statuses.get(status) ?? 0) + 1);
      const index = BOUNDS_MS.findIndex((bound) => ms <= bound);
      counts.buckets[index] = (counts.buckets[index] as number) + 1;
      counts.ms += ms;
    },
    text() {
      const requests = [...routes].flatMap(([route, { statuses }]) =>
        [...statuses].map(([status, count]) => `{route="${route}",status="${status}"} ${count}`),
      );
      const durations = [...routes].flatMap(([route, { buckets, ms }]) => {
        let total = 0;
        const lines = BOUNDS_MS.map((bound, index) => {
          total += buckets[index] as number;
          return `_bucket{route="${route}",le="${Number.isFinite(bound) ? bound / 1000 : "+Inf"}"} ${total}`;
        });
        return [...lines, `_sum{route="${route}"} ${ms / 1000}`, `_count{route="${route}"} ${total}`];
      });
      return (
        family("requests_total", "counter", "Requests answered.", requests) +
        family("request_duration_seconds", "histogram", "Time from a request's headers to its answer.", durations)
      );
    },
  };
}
