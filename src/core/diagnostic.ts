export type Severity = "error" | "warning" | "info";

/** The keys and indexes that lead to a value inside a YAML file. */
export type KeyPath = readonly (string | number)[];

/** Where something was written. It becomes a line and column only when a finding is shown (`locate`). */
export interface Place {
  /** Relative to the registry's root, with forward slashes. */
  file?: string;
  at?: KeyPath;
  /** A position inside the text at `at`. */
  offset?: number;
}

export interface Diagnostic extends Place {
  code: string;
  severity: Severity;
  message: string;
  /** The remedy. */
  hint: string;
  line?: number;
  column?: number;
  /** The offending line. */
  excerpt?: string;
  tenant?: string;
  prompt?: string;
}

export function error(code: string, place: Place, message: string, hint: string): Diagnostic {
  return { code, severity: "error", message, hint, ...place };
}

export function warning(code: string, place: Place, message: string, hint: string): Diagnostic {
  return { code, severity: "warning", message, hint, ...place };
}

export function isError(diagnostic: Diagnostic): boolean {
  return diagnostic.severity === "error";
}

/** The place of a value nested in the one at `place`. */
export function inside(place: Place, ...keys: KeyPath): Place {
  return { file: place.file, at: place.at ? place.at.concat(keys) : keys };
}

export function withoutRepeats(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const identity = (d: Diagnostic): string => JSON.stringify([d.code, d.file, d.at, d.offset, d.line, d.message]);
  return [...new Map(diagnostics.map((diagnostic) => [identity(diagnostic), diagnostic])).values()];
}

/** Users' text for a message: quoted, on one line and short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}
