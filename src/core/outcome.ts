/** What applications report about a prompt in production. Both records are stored formats. */
import { isObject } from "./plain.ts";

/** One measurement of one use of a prompt. */
export interface Outcome {
  /** Chosen by the reporter, so that a batch sent twice counts once. */
  readonly id: string;
  /** UTC, as `Date.toISOString` writes it. */
  readonly time: string;
  readonly tenant: string | null;
  readonly prompt: string;
  readonly version: string;
  /** `canary` or `baseline` under a canary; the arm's name under an experiment. */
  readonly arm: string | null;
  readonly experiment: string | null;
  readonly effective_sha: string | null;
  /** The sticky key that the prompt was resolved with. */
  readonly key: string | null;
  readonly metric: string;
  /** 0 or 1 for a rate; any number for a mean. */
  readonly value: number;
}

/** A production input, kept so that a shadow replay can send it through two versions. */
export interface RecordedInput {
  readonly id: string;
  readonly time: string;
  readonly tenant: string | null;
  readonly prompt: string;
  readonly version: string;
  readonly features: readonly string[];
  readonly agent: string | null;
  /** What the prompt was rendered with. */
  readonly variables: Readonly<Record<string, unknown>>;
  /** The user's message, where the application sends it after the rendered prompt. */
  readonly input: string | null;
}

export type Checked<T> = { readonly ok: true; readonly record: T } | { readonly ok: false; readonly problem: string };

type Fields = Record<string, unknown>;

const MAX_TEXT = 256;
// Keeps sums of squares finite, whatever is reported.
const MAX_VALUE = 1e15;
const TIME = /^(\d{4})-(\d\d)-(\d\d)[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)$/;
const SHA = /^[0-9a-f]{64}$/;
const SHARED_KEYS = ["id", "time", "tenant", "prompt", "version"];
const OUTCOME_KEYS = new Set([...SHARED_KEYS, "arm", "experiment", "effective_sha", "key", "metric", "value"]);
const INPUT_KEYS = new Set([...SHARED_KEYS, "features", "agent", "variables", "input"]);

/** Validates an outcome and gives it in stored form: absent fields null, the time in UTC, a boolean as 0 or 1. */
export function checkOutcome(value: unknown): Checked<Outcome> {
  return check(value, OUTCOME_KEYS, (fields) => ({
    id: text(fields, "id"),
    time: time(fields.time),
    tenant: optionalText(fields, "tenant"),
    prompt: text(fields, "prompt"),
    version: text(fields, "version"),
    arm: optionalText(fields, "arm"),
    experiment: optionalText(fields, "experiment"),
    effective_sha: sha(fields.effective_sha),
    key: optionalText(fields, "key"),
    metric: text(fields, "metric"),
    value: measurement(fields.value),
  }));
}

export function checkRecordedInput(value: unknown): Checked<RecordedInput> {
  return check(value, INPUT_KEYS, (fields) => {
    const features = fields.features ?? [];
    const variables = fields.variables ?? {};
    const input = fields.input ?? null;
    if (!Array.isArray(features) || !features.every(isText)) refuse('"features" must be a list of names');
    if (!isObject(variables)) refuse('"variables" must be an object');
    if (input !== null && typeof input !== "string") refuse('"input" must be text');
    return {
      id: text(fields, "id"),
      time: time(fields.time),
      tenant: optionalText(fields, "tenant"),
      prompt: text(fields, "prompt"),
      version: text(fields, "version"),
      features,
      agent: optionalText(fields, "agent"),
      variables,
      input,
    };
  });
}

/**
 * Two records with one identity are one record sent twice. The tenant is part of it, so that no tenant can shadow
 * another's ids; so is the metric, so that a request's id may serve for each of its measurements.
 */
export function recordIdentity(record: Outcome | RecordedInput): string {
  return `${record.prompt}\0${record.tenant ?? ""}\0${"metric" in record ? record.metric : ""}\0${record.id}`;
}

// Not an Error: a file may hold a million bad lines, and a stack trace for each would dominate the scan.
class Refusal {
  readonly problem: string;
  constructor(problem: string) {
    this.problem = problem;
  }
}

function refuse(problem: string): never {
  throw new Refusal(problem);
}

function check<T>(value: unknown, keys: ReadonlySet<string>, read: (fields: Fields) => T): Checked<T> {
  try {
    if (!isObject(value)) refuse("a record must be a JSON object");
    for (const key in value) {
      if (!keys.has(key)) refuse(`unknown field ${JSON.stringify(key.slice(0, 40))}; use ${[...keys].join(", ")}`);
    }
    return { ok: true, record: read(value) };
  } catch (error) {
    if (error instanceof Refusal) return { ok: false, problem: error.problem };
    throw error;
  }
}

function isText(value: unknown): value is string {
  return typeof value === "string" && value !== "" && value.length <= MAX_TEXT && !value.includes("\0");
}

function text(fields: Fields, key: string): string {
  const value = fields[key];
  return isText(value) ? value : refuse(`"${key}" must be text of 1 to ${MAX_TEXT} characters`);
}

function optionalText(fields: Fields, key: string): string | null {
  return fields[key] === undefined || fields[key] === null ? null : text(fields, key);
}

function sha(value: unknown): string | null {
  if (value === undefined || value === null) return null;
  return typeof value === "string" && SHA.test(value) ? value : refuse('"effective_sha" must be 64 hex digits');
}

function measurement(value: unknown): number {
  if (typeof value === "boolean") return Number(value);
  if (typeof value === "number" && Math.abs(value) <= MAX_VALUE) return value;
  return refuse('"value" must be true, false or a number between -1e15 and 1e15');
}

function time(value: unknown): string {
  const parts = typeof value === "string" ? TIME.exec(value) : null;
  const instant = parts ? Date.parse(parts[0]) : Number.NaN;
  // Date.parse reads 30 February as a day in March.
  if (!parts || Number.isNaN(instant) || Number(parts[3]) > daysIn(Number(parts[1]), Number(parts[2]))) {
    refuse('"time" must be a date and time with its zone, such as 2026-01-31T09:30:00Z');
  }
  const typed = parts[0];
  const stored = typed.length === 24 && typed[10] === "T" && typed[23] === "Z" && !typed.startsWith("24", 11);
  const utc = stored ? typed : new Date(instant).toISOString();
  return utc.length === 24 ? utc : refuse('"time" must be in a year from 0000 to 9999');
}

function daysIn(year: number, month: number): number {
  return (Date.UTC(year, month) - Date.UTC(year, month - 1)) / 86_400_000;
}
