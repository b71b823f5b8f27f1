import stringWidth from "string-width";
import { printableLine } from "../core/printable.ts";
import { colours } from "./style.ts";

/** Columns under a dim header. Cells are users' text, and are made safe here. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const cells = [header, ...rows].map((row) => row.map(printableLine));
  const widths = header.map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, stringWidth(row[column] ?? "")), 0),
  );
  const pad = (cell: string, column: number): string => cell + " ".repeat((widths[column] ?? 0) - stringWidth(cell));
  const [top = "", ...lines] = cells.map((row) => row.map(pad).join("  ").trimEnd());
  return [colours("stdout").dim(top), ...lines].join("\n");
}
