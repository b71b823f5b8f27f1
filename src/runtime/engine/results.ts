/** The immutable results of `resolve` and `render`. */
import type { Assembled } from "../../core/assemble.ts";
import { type CountTokens, type Rendered, render } from "../../core/budget.ts";
import { VariableError } from "../../core/errors.ts";
import type { Effective } from "../../core/resolve.ts";
import type { PromptSource, RenderedPrompt, ResolvedPrompt, ServedPrompt, Variables } from "../types.ts";

const NO_VARIABLES: Variables = Object.freeze({});

/** Where a result came from. Results of one origin share this object. */
export interface Origin {
  /** Not set where the effective prompt itself tells: `tenant` or `base`. */
  source?: "stale" | "fallback";
  commit: string | undefined;
  countTokens: CountTokens;
}

function ownSource({ patches, variablesJson, compiled, prompt }: Effective): PromptSource {
  const followsVariant = compiled.variants.length > 0 && compiled.variants.at(-1)?.name !== prompt;
  const isCustomised = followsVariant || variablesJson !== "{}" || patches.some(({ layer }) => layer !== "feature");
  return isCustomised ? "tenant" : "base";
}

/** Only one level deep: what lies inside a history's messages is still the caller's. */
function freezeEach<T>(items: readonly T[]): readonly T[] {
  for (const item of items) Object.freeze(item);
  return Object.freeze(items);
}

class Served implements ServedPrompt {
  // Declared only, or each render would set every field twice.
  declare readonly tenant: string | undefined;
  declare readonly prompt: string;
  declare readonly version: string;
  declare readonly variant: string | undefined;
  declare readonly features: readonly string[];
  declare readonly agent: string | undefined;
  declare readonly arm: string | undefined;
  declare readonly experiment: string | undefined;
  declare readonly effectiveSha: string;
  declare readonly baseSha: string;
  declare readonly source: PromptSource;
  declare readonly commit: string | undefined;
  declare readonly text: string;
  declare readonly messages: ServedPrompt["messages"];
  declare readonly sections: ServedPrompt["sections"];
  declare readonly model: ServedPrompt["model"];
  declare readonly tools: ServedPrompt["tools"];
  declare readonly outputSchema: ServedPrompt["outputSchema"];
  #attributes: ServedPrompt["traceAttributes"] | undefined;

  constructor(effective: Effective, content: Assembled, source: PromptSource, commit: string | undefined) {
    const { compiled } = effective;
    this.tenant = effective.tenant;
    this.prompt = effective.prompt;
    this.version = effective.version;
    this.variant = compiled.variants.at(-1)?.name;
    this.features = effective.features;
    this.agent = effective.agent;
    this.arm = effective.arm;
    this.experiment = effective.experiment;
    this.effectiveSha = effective.sha;
    this.baseSha = compiled.sha;
    this.source = source;
    this.commit = commit;
    this.text = content.text;
    this.messages = freezeEach(content.messages);
    this.sections = freezeEach(content.sections);
    this.model = compiled.model;
    this.tools = compiled.tools;
    this.outputSchema = compiled.outputSchema;
  }

  get cacheKey(): string {
    return `promptpatch-${this.effectiveSha.slice(0, 32)}`;
  }

  get traceAttributes(): ServedPrompt["traceAttributes"] {
    this.#attributes ??= traceAttributes(this);
    return this.#attributes;
  }
}

function traceAttributes(prompt: ServedPrompt): ServedPrompt["traceAttributes"] {
  const all = {
    "gen_ai.prompt.name": prompt.prompt,
    "gen_ai.prompt.version": prompt.version,
    "gen_ai.agent.name": prompt.agent,
    "promptpatch.effective_sha": prompt.effectiveSha,
    "promptpatch.base_sha": prompt.baseSha,
    "promptpatch.tenant": prompt.tenant,
    "promptpatch.variant": prompt.variant,
    "promptpatch.features": prompt.features.join(","),
    "promptpatch.experiment": prompt.experiment,
    "promptpatch.arm": prompt.arm,
    "promptpatch.commit": prompt.commit,
    "promptpatch.source": prompt.source,
  };
  return Object.freeze(
    Object.fromEntries(Object.entries(all).flatMap(([key, value]) => (value ? [[key, value]] : []))),
  );
}

class Filled extends Served implements RenderedPrompt {
  declare readonly cut: RenderedPrompt["cut"];

  constructor(rendered: Rendered, { source, commit }: Served) {
    super(rendered.served, rendered, source, commit);
    this.cut = rendered.cut;
    Object.freeze(this);
  }
}

export class Resolved extends Served implements ResolvedPrompt {
  readonly #effective: Effective;
  readonly #origin: Origin;

  constructor(effective: Effective, origin: Origin) {
    super(effective, effective, origin.source ?? ownSource(effective), origin.commit);
    this.#effective = effective;
    this.#origin = origin;
    Object.freeze(this.features);
    Object.freeze(this);
  }

  /** What the server builds its answers from. */
  static effectiveOf(resolved: Resolved): Effective {
    return resolved.#effective;
  }

  render(variables: object = NO_VARIABLES): RenderedPrompt {
    if (typeof variables !== "object" || variables === null || Array.isArray(variables)) {
      throw new VariableError("variable-invalid", "The variables must be an object.", 'Pass { name: "value" }.');
    }
    return new Filled(render(this.#effective, variables as Variables, this.#origin.countTokens), this);
  }
}
