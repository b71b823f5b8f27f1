import type { Change } from "./log.ts";

const COLUMNS = [
  "at",
  "author",
  "email",
  "change_type",
  "tenant",
  "prompt",
  "version",
  "field",
  "old",
  "new",
  "comment",
  "commit",
] as const;

/** RFC 4180. A cell that a spreadsheet would run as a formula gets a leading apostrophe. */
export function toCsv(rows: readonly (readonly unknown[])[]): string {
  const cell = (value: unknown): string => {
    const text = typeof value === "object" ? (value === null ? "" : JSON.stringify(value)) : String(value ?? "");
    const inert = typeof value !== "number" && /^(?:\s*[=+\-@＝＋－＠]|[\t\r])/.test(text) ? `'${text}` : text;
    return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

/** A row for each changed field, and one for a change that has none. */
export function changesCsv(changes: readonly Change[]): string {
  const rows = changes.flatMap((change) => {
    const fields = Object.entries(change.changes).map(([field, values]) => ({ field, ...values }));
    return (fields.length > 0 ? fields : [{ field: "", old: "", new: "" }]).map((field) => ({ ...change, ...field }));
  });
  return toCsv([COLUMNS, ...rows.map((row) => COLUMNS.map((column) => row[column]))]);
}
