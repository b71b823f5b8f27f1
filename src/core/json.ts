/** The JSON form of a prompt, which the command line and the server share. */
import type { Assembled } from "./assemble.ts";
import type { Cut, Rendered } from "./budget.ts";
import type { Tool } from "./compile.ts";
import type { JsonSchema } from "./data.ts";
import type { Diagnostic, Severity } from "./diagnostic.ts";
import type { Model } from "./model.ts";
import type { Effective } from "./resolve.ts";

export interface PromptJson extends Assembled {
  tenant: string | null;
  prompt: string;
  version: string;
  variant?: string;
  features: readonly string[];
  agent?: string;
  arm?: string;
  experiment?: string;
  base_sha: string;
  effective_sha: string;
  model: Model | null;
  tools?: readonly Tool[];
  output_schema?: JsonSchema;
  cut?: Cut;
}

export interface DiagnosticJson {
  code: string;
  severity: Severity;
  message: string;
  file: string | null;
  line: number | null;
  column: number | null;
  hint: string;
  excerpt?: string;
  /** The keys that lead to the value at fault. */
  at?: Diagnostic["at"];
  tenant?: string;
  prompt?: string;
}

export function promptJson(effective: Effective, { text, messages, sections }: Assembled = effective): PromptJson {
  const { compiled } = effective;
  return {
    tenant: effective.tenant ?? null,
    prompt: effective.prompt,
    version: effective.version,
    variant: compiled.variants.at(-1)?.name,
    features: effective.features,
    agent: effective.agent,
    arm: effective.arm,
    experiment: effective.experiment,
    base_sha: compiled.sha,
    effective_sha: effective.sha,
    text,
    messages,
    model: compiled.model ?? null,
    tools: compiled.tools,
    output_schema: compiled.outputSchema,
    sections,
  };
}

export function renderedJson(rendered: Rendered): PromptJson {
  return { ...promptJson(rendered.served, rendered), cut: rendered.cut };
}

export function diagnosticJson(diagnostic: Diagnostic): DiagnosticJson {
  const { code, severity, message, file = null, line = null, column = null } = diagnostic;
  const { hint, excerpt, at, tenant, prompt } = diagnostic;
  return { code, severity, message, file, line, column, hint, excerpt, at, tenant, prompt };
}
