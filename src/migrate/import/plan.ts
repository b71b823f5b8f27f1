/** `prompt import`: one file becomes a new base. */
import type { Plan } from "../../change/plan.ts";
import { type Diagnostic, error, isError, quote } from "../../core/diagnostic.ts";
import { InvalidError, PromptpatchError } from "../../core/errors.ts";
import type { Section } from "../../core/model.ts";
import { BASE } from "../../load/base.ts";
import { parseFile } from "../../load/document.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { assertPromptName } from "../prompt-name.ts";
import { convertDotprompt } from "./dotprompt.ts";
import type { Draft, TextOptions } from "./draft.ts";
import { type Conversion, finding, type Original, unfitFile } from "./original.ts";
import { convertPrompty } from "./prompty.ts";
import { convertText } from "./text.ts";
import { baseYaml } from "./write.ts";

interface ImportOptions extends TextOptions {
  name: string;
  /** Replaces the prompt's `v1.yaml`. */
  force?: boolean;
}

interface Import {
  plan: Plan;
  draft: Draft;
  /** What the user should know of the file. None is an error. */
  notices: Diagnostic[];
}

function basePath(snapshot: Snapshot, { name, force }: ImportOptions): string {
  assertPromptName(name, "--name");
  const lines = snapshot.prompt(name)?.lines ?? [];
  const canReplace = lines.every((line) => line.name === "v1");
  if (lines.length > 0 && !(force && canReplace)) {
    const hint = canReplace ? "Pass another --name, or --force to replace its base." : "Pass another --name.";
    throw new PromptpatchError("prompt-exists", `There is already a prompt ${quote(name)}.`, hint);
  }
  return lines[0]?.file.path ?? `registry/${name}/v1.yaml`;
}

function convert(original: Original, options: TextOptions): Conversion {
  const { file } = original;
  const fault = unfitFile(original, options.literal);
  if (fault) return { diagnostics: [fault] };
  if (options.literal) return convertText(original, options);
  if (/\.prompt$/i.test(file)) return convertDotprompt(original, options);
  return /\.prompty$/i.test(file) ? convertPrompty(original, options) : convertText(original, options);
}

/** Reads the new file as every other command will, so that a difference is found before anything is written. */
function readBackFaults(draft: Draft, path: string, text: string, file: string): Diagnostic[] {
  const { value, diagnostics } = parseFile(BASE, path, text);
  const faults = diagnostics.filter(isError).map(({ code, message, hint, at }) => {
    const place = at?.length ? ` at \`${at.join(".")}\`` : "";
    return error(code, { file }, `The base would be at fault${place}: ${message}`, hint);
  });
  const content = (sections: readonly Section[] = []): string =>
    JSON.stringify(
      sections.map(({ id, heading, text: body, closing, gap, role }) => [id, heading, body, closing, gap, role]),
    );
  if (faults.length > 0 || content(value?.sections) === content(draft.sections)) return faults;
  return [
    error("import-unsupported", { file }, "The text does not survive being written as YAML.", "Please report it."),
  ];
}

function tenantNotice({ tenantVariables }: Draft, file: string): Diagnostic[] {
  if (tenantVariables.length === 0) return [];
  const names = tenantVariables.map(({ name }) => `tenant.${name}`).join(", ");
  const message = `From now on the tenant gives ${names}, and a caller cannot.`;
  return [{ ...finding("warning", "import-tenant", message, "Set them under `variables` in each tenant.yaml."), file }];
}

/** Throws `InvalidError` with every part of the file that cannot be carried over. */
export function planImport(snapshot: Snapshot, original: Original, options: ImportOptions): Import {
  const path = basePath(snapshot, options);
  const { draft, diagnostics } = convert(original, options);
  if (!draft) throw new InvalidError(diagnostics.filter(isError));
  const text = baseYaml(draft, path);
  const faults = readBackFaults(draft, path, text, original.file);
  if (faults.length > 0) throw new InvalidError(faults);
  const plan = { message: `Import ${options.name}`, writes: [{ path, text }] };
  return { plan, draft, notices: [...diagnostics, ...tenantNotice(draft, original.file)] };
}
