import { PromptpatchError } from "../core/errors.ts";

/** Milliseconds since 1970. A time without a zone is UTC, so it means the same on every machine. */
export function parseTime(text: string): number {
  // Git and `Date.parse` would both take almost any words for a date, and guess.
  const [, day, clock = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(text) ?? [];
  const moment = Date.parse(`${day}T${clock}${zone}`);
  if (!Number.isNaN(moment) && new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}`)) return moment;
  const hint = "Write one such as 2026-03-01 or 2026-03-01T14:30:00Z.";
  throw new PromptpatchError("usage", `${JSON.stringify(text)} is not a time.`, hint);
}
