import type { ProviderSettings } from "../../load/settings/evals.ts";
import { RunError } from "../error.ts";
import type { Answer, ModelRequest } from "./types.ts";

/** The model to call and the parameters that the user set: the base's, under the provider's. */
export function chooseModel(
  settings: ProviderSettings,
  request: ModelRequest,
): { id: unknown; parameters: Record<string, unknown> } {
  // Evals read whole replies, so a base that streams in production is called without streaming.
  const { id, stream: _, stream_options: __, ...merged } = { ...request.model, ...settings.parameters };
  const chosen = settings.model ?? id;
  if (chosen === undefined && settings.type !== "exec") {
    throw new RunError(
      "no-model",
      "no model is named: set `model: { id: ... }` in the base, or `model` on the provider",
    );
  }
  return { id: chosen, parameters: Object.fromEntries(Object.entries(merged).filter(([, value]) => value !== null)) };
}

export function usageOf(input: unknown, output: unknown): Answer["usage"] {
  if (typeof input !== "number" || typeof output !== "number") return undefined;
  return { input_tokens: input, output_tokens: output };
}
