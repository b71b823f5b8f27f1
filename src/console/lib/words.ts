/** Names, numbers and times as people read them. */

export { plural } from "../../core/printable.ts";

/** `banned_phrases` becomes `Banned phrases`. */
export function titleOf(id: string): string {
  const words = id.replace(/[_-]+/g, " ").trim() || id;
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function count(value: number): string {
  return value.toLocaleString("en");
}

export function listOf(items: readonly string[]): string {
  return new Intl.ListFormat("en-GB").format(items);
}

/** A rate as a percentage, and a mean to four significant digits. */
export function measure(value: number | null, isRate: boolean): string {
  if (value === null) return "–";
  return isRate ? `${Number((100 * value).toFixed(1))}%` : count(Number(value.toPrecision(4)));
}

const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;

export function dateTime(at: string): string {
  return new Date(at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** `3 hours ago`, and the date for anything older than a week. */
export function ago(at: string): string {
  const seconds = (Date.now() - Date.parse(at)) / 1000;
  if (!(seconds > -60 && seconds < 7 * 86_400))
    return new Date(at).toLocaleDateString(undefined, { dateStyle: "medium" });
  const unit = UNITS.find(([, length]) => seconds >= length);
  return unit ? new Intl.RelativeTimeFormat("en").format(-Math.floor(seconds / unit[1]), unit[0]) : "just now";
}

/** `Name <address>` becomes the name. */
export function personOf(actor: string): string {
  return actor.replace(/ <[^<>]*>$/, "");
}
