import type { JsonSchema } from "../../core/data.ts";
import { choice, dictionary, flag, list, matching, record, text, whole } from "../schema.ts";

/** A model that evals call: an entry of `providers` in promptpatch.yaml. */
export interface ProviderSettings {
  type: "openai" | "anthropic" | "exec";
  /** Takes the place of the base's `model.id`. */
  model?: string;
  /** Laid over the base's model parameters; null leaves one out. */
  parameters?: Record<string, unknown>;
  base_url?: string;
  api_key_env?: string;
  api_key_header?: string;
  api_version?: string;
  headers?: Record<string, string>;
  timeout_seconds?: number;
  retries?: number;
  /** What a million tokens cost, for the `cost` assertion. */
  price?: { input: number; output: number };
  command?: string | string[];
  files?: string[];
  output?: "text" | "json";
  context?: boolean;
}

export interface Providers {
  default?: ProviderSettings;
  judge?: ProviderSettings;
}

export interface EvalSettings {
  concurrency?: number;
  max_calls?: number;
  repeat?: number;
  pass_rate?: number;
}

export interface EvalsPart {
  providers?: Providers;
  evals?: EvalSettings;
}

export const MAX_REPEAT = 100;
export const MAX_CONCURRENCY = 1000;

const amount = (description: string): JsonSchema => ({ type: "number", description, minimum: 0 });

const provider = (description: string): JsonSchema => ({
  ...record(
    description,
    {
      type: choice("The API that it speaks, or `exec` for a command of your own.", ["openai", "anthropic", "exec"]),
      model: text("The model to call, in place of the base's `model.id`."),
      parameters: { type: "object", description: "Laid over the base's model parameters; null leaves one out." },
      base_url: matching("The API's address.", "https?://\\S+", "Write an address such as http://localhost:11434/v1."),
      api_key_env: text("The name of the environment variable that holds the key."),
      api_key_header: text("The header that carries the key, where it is not the vendor's usual one."),
      api_version: text("Azure's `api-version`, or Anthropic's `anthropic-version`."),
      headers: dictionary("Further headers. Put no secret here.", text("The header's value.")),
      timeout_seconds: {
        type: "number",
        description: "For each attempt; 120 by default.",
        exclusiveMinimum: 0,
        maximum: 86_400,
      },
      retries: whole("Further attempts after a failure that may pass; 3 by default, 0 for `exec`.", 0, 20),
      price: record(
        "What a million tokens cost.",
        { input: amount("Tokens sent."), output: amount("Tokens received.") },
        ["input", "output"],
      ),
      command: {
        type: ["string", "array"],
        description: "For `exec`: a program and its arguments as a list, or one line for the shell.",
        items: text("The program, or an argument."),
        minItems: 1,
        minLength: 1,
      },
      files: list(
        "For `exec`: the files and folders that replies depend on, and are cached by.",
        text("A path from the root."),
      ),
      output: choice("For `exec`: whether the command prints the reply itself, or JSON with `text` and `tool_calls`.", [
        "text",
        "json",
      ]),
      context: flag("For `exec`: also tell the command the tenant, prompt, features, agent and variables."),
    },
    ["type"],
  ),
  if: { properties: { type: { not: { const: "exec" } } } },
  else: { required: ["command"] },
});

export const evalsPart: Record<keyof EvalsPart, JsonSchema> = {
  providers: record("The models that evals call.", {
    default: provider("Answers the cases."),
    judge: provider("Grades `llm-rubric` and `contradicts-lock`; the default provider if there is none."),
  }),
  evals: record("How evals run. Flags override these.", {
    concurrency: whole("Calls under way at once; 8 by default.", 1, MAX_CONCURRENCY),
    max_calls: whole("The most calls that one run may make.", 0),
    repeat: whole("How many replies to check for each case; 1 by default.", 1, MAX_REPEAT),
    pass_rate: {
      type: "number",
      description: "The share of them that must pass; 1 by default.",
      exclusiveMinimum: 0,
      maximum: 1,
    },
  }),
};
