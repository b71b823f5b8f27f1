/** `promptpatch.yaml`. Each capability keeps its own keys in `settings/`. */
import { child } from "../core/data.ts";
import { error, inside } from "../core/diagnostic.ts";
import { PromptpatchError } from "../core/errors.ts";
import type { Parsed } from "../core/model.ts";
import type { FileKind, Reading } from "./document.ts";
import { record, whole } from "./schema.ts";
import { type EvalsPart, evalsPart } from "./settings/evals.ts";
import { type LintPart, lintPart } from "./settings/lint.ts";
import { type NotifyPart, notifyPart } from "./settings/notify.ts";
import { type RolloutPart, rolloutPart } from "./settings/rollout.ts";
import { type ServerPart, serverPart } from "./settings/server.ts";

/** Under the file's own keys. */
export type Settings = { format?: number } & LintPart & EvalsPart & RolloutPart & NotifyPart & ServerPart;

const FORMAT = 1;

export const SETTINGS: FileKind<Settings, Settings> = {
  name: "settings",
  schema: record("A registry's settings.", {
    format: whole(`The registry's format; ${FORMAT} by default.`, 1),
    ...lintPart,
    ...evalsPart,
    ...rolloutPart,
    ...notifyPart,
    ...serverPart,
  }),
  build(raw, reading) {
    checkFormat(reading);
    return raw;
  },
  // A newer format is the likeliest reason for keys that we do not know.
  salvage: (_raw, reading) => checkFormat(reading),
};

function checkFormat({ data, place, diagnostics }: Reading): undefined {
  const given = child(data, "format");
  const format = Number(typeof given === "object" && "typed" in given ? given.typed : given);
  if (!(format > FORMAT)) return;
  const message = `The registry is in format ${format}, and this release of promptpatch reads format ${FORMAT}.`;
  diagnostics.push(error("format-unsupported", inside(place, "format"), message, "Upgrade promptpatch."));
}

/** Other faults in the settings stop the commands that use them, and never take a prompt out of service. */
export function assertFormat(file: Parsed<Settings>): void {
  const found = file.diagnostics.find(({ code }) => code === "format-unsupported");
  if (found) throw new PromptpatchError(found.code, `${file.path}: ${found.message}`, found.hint);
}
