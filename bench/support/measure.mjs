import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const BIN = fileURLToPath(new URL("../../bin/prompt.cjs", import.meta.url));
const PEAK = fileURLToPath(new URL("peak-memory.cjs", import.meta.url));

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Runs a program to its end and gives the milliseconds. It must exit with `status`, or the figure would mean nothing. */
export function timeProgram(program, args, { cwd, env, status = 0 } = {}) {
  const start = performance.now();
  const result = spawnSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "ignore", "pipe"],
    maxBuffer: 1 << 30,
  });
  const elapsed = performance.now() - start;
  if (result.status !== status)
    throw new Error(`${program} ${args.join(" ")} exited ${result.status}: ${result.stderr}`);
  return elapsed;
}

export const bareNode = () => timeProgram(process.execPath, ["-e", "0"]);

/** A run of the built command, as a function for `compare`. `cold: true` turns the cache of parsed files off. */
export function command(args, { cold, env, ...options } = {}) {
  const cache = cold ? { PROMPTPATCH_CACHE_DIR: "" } : {};
  return () => timeProgram(process.execPath, [BIN, ...args], { ...options, env: { ...env, ...cache } });
}

/** The median of each function's results. They take turns, so that a slow spell hits them all, after one warm-up each. */
export async function compare(rounds, ...runs) {
  const results = runs.map(() => []);
  for (let round = -1; round < rounds; round++) {
    for (const [index, run] of runs.entries()) {
      const figure = await run();
      if (round >= 0) results[index].push(figure);
    }
  }
  return results.map(median);
}

/** The most resident memory, in MB, that one run of the built command takes. */
export function peakMemory(args, { cwd, env, cold, status = 0 } = {}) {
  const settings = { cwd, env: { ...process.env, ...env, ...(cold && { PROMPTPATCH_CACHE_DIR: "" }) } };
  const result = spawnSync(process.execPath, ["-r", PEAK, BIN, ...args], {
    ...settings,
    stdio: ["ignore", "ignore", "ignore", "pipe"],
  });
  if (result.status !== status)
    throw new Error(`prompt ${args.join(" ")} ended with ${result.signal ?? result.status}`);
  return Number(result.output[3].toString()) / 1024;
}

/** Microseconds for one call of `action`, which gets the call's number and must return something. */
export function timeCalls(count, action) {
  let kept;
  const start = performance.now();
  for (let index = 0; index < count; index++) kept = action(index);
  const elapsed = performance.now() - start;
  if (kept === undefined) throw new Error("The measured call returned nothing.");
  return (elapsed * 1000) / count;
}

export const ms = (value) => `${value.toFixed(0)} ms`;
