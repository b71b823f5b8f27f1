import { TemplateError } from "./errors.ts";

export const MAX_STEPS = 1_000_000;
export const MAX_BYTES = 8 * 1024 * 1024;
export const MAX_DEPTH = 100;
const CHARACTERS_PER_STEP = 32;

/** What a render has used so far. One meter spans all of its sections. */
export interface Meter {
  steps: number;
  bytes: number;
}

/** What every operation needs: the meter to charge, and the place to blame. */
export interface Run {
  readonly meter: Meter;
  /** The offset of the operation being evaluated. */
  at: number;
  /** True inside a condition, where nothing is printed and so an undefined value may read as empty text. */
  testing: boolean;
}

export function newMeter(allowedSteps = MAX_STEPS): Meter {
  return { steps: MAX_STEPS - allowedSteps, bytes: 0 };
}

export function overLimit(run: Run, message: string): never {
  throw new TemplateError("template-limit", message, run.at, "Make the template do less, or pass it less data.");
}

export function fail(run: Run, message: string, hint = "Check the values that reach this expression."): never {
  throw new TemplateError("template-error", message, run.at, hint);
}

export function charge(run: Run, steps: number): void {
  run.meter.steps += steps;
  if (run.meter.steps > MAX_STEPS) overLimit(run, "the template takes more than the limit of 1,000,000 steps");
}

/** Pays for one native pass over text that already exists. */
export function chargeScan(run: Run, length: number): void {
  charge(run, Math.ceil(length / CHARACTERS_PER_STEP));
}

/** Pays for text that is about to be built. */
export function chargeText(run: Run, length: number): void {
  checkLength(run, length);
  chargeScan(run, Math.max(length, 0));
}

/** Pays for a pass that handles the characters one at a time, which is far slower than a native one. */
export function chargeEach(run: Run, length: number): void {
  chargeScan(run, length * 8);
}

/** A search can compare much of a long needle at every position. */
export function chargeSearch(run: Run, text: string, needle: string): void {
  chargeScan(run, text.length * (1 + Math.floor(needle.length / 32)));
}

export function checkLength(run: Run, length: number): void {
  if (length > MAX_BYTES) overLimit(run, "the template makes more than the limit of 8 MiB of text");
}

export function checkDepth(run: Run, depth: number): void {
  if (depth > MAX_DEPTH) overLimit(run, `a value is nested deeper than the limit of ${MAX_DEPTH}, or contains itself`);
}
