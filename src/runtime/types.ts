/** The library's public types. They need no other package's, so that any program can compile against them. */
import type { PromptpatchError } from "../core/errors.ts";
import type { Outcome, RecordedInput } from "../core/outcome.ts";

export type Variables = Readonly<Record<string, unknown>>;

/** Each prompt's variables, by its name. `prompt build --types` writes an exact one. */
export type AnyPrompts = Record<string, object>;

export type PromptSource = "tenant" | "base" | "stale" | "fallback";

export interface ResolveRequest<Name extends string = string> {
  /** None gives the base, as does a tenant that has no folder. */
  tenant?: string;
  /** Needed only where there is a choice. */
  prompt?: Name;
  features?: readonly string[];
  agent?: string;
  /** The sticky key of a canary or an experiment, such as a user's id. */
  key?: string;
  /** The `effectiveSha` of an earlier result, to get that prompt again. */
  sha?: string;
}

/** A union, so that testing `role` narrows it to what a provider's client takes. A history is passed on as it came. */
export type Message =
  | { readonly role: "system"; readonly content: string }
  | { readonly role: "user"; readonly content: string }
  | { readonly role: "assistant"; readonly content: string };

/** Which prompt was served. Keep these fields to report an outcome later, or from another process. */
export interface PromptIdentity {
  readonly tenant?: string | undefined;
  readonly prompt: string;
  readonly version: string;
  readonly effectiveSha?: string | undefined;
  readonly features?: readonly string[] | undefined;
  readonly agent?: string | undefined;
  readonly arm?: string | undefined;
  readonly experiment?: string | undefined;
}

export interface ServedPrompt extends PromptIdentity {
  readonly effectiveSha: string;
  readonly baseSha: string;
  readonly features: readonly string[];
  readonly variant: string | undefined;
  readonly source: PromptSource;
  /** Set where the files are exactly those of one commit. */
  readonly commit: string | undefined;
  readonly text: string;
  readonly messages: readonly Message[];
  readonly sections: readonly { readonly id: string; readonly text: string }[];
  readonly model: { readonly id?: string; readonly [parameter: string]: unknown } | undefined;
  readonly tools: readonly ToolDefinition[] | undefined;
  readonly outputSchema: Variables | undefined;
  readonly traceAttributes: Readonly<Record<string, string>>;
  /** For a provider's prefix cache. It changes whenever the prompt does. */
  readonly cacheKey: string;
}

export interface ToolDefinition {
  readonly name: string;
  readonly description?: string;
  readonly parameters?: Variables;
  readonly [key: string]: unknown;
}

/** An effective prompt, with its template tags still in place. */
export interface ResolvedPrompt<Values = object> extends ServedPrompt {
  render(
    ...variables: Record<never, never> extends Values ? [variables?: Values] : [variables: Values]
  ): RenderedPrompt;
}

/** Its hash and attributes are those of what was really served, which differ if the agent layer was cut. */
export interface RenderedPrompt extends ServedPrompt {
  /** What was left out to fit the budget: how many of the oldest history messages, and whether the agent layer. */
  readonly cut: { readonly history: number; readonly agent: boolean };
}

export interface Measurement {
  metric: string;
  value: number | boolean;
  /** The key that the prompt was resolved with. Experiments count keys, so they need it. */
  key?: string;
  /** Two reports of one metric with the same id count once. Random by default. */
  id?: string;
  time?: Date | string;
}

export interface ProductionInput {
  variables?: object;
  /** The user's message, where it is sent after the rendered prompt. */
  input?: string;
  /** The chance, from 0 to 1, that this call is recorded; 1 by default. */
  sampleRate?: number;
}

export interface CacheStats {
  hits: number;
  misses: number;
  evictions: number;
  size: number;
  maxSize: number;
}

/** What `prompt build` writes: its text, its bytes, or the parsed JSON. */
export type BundleInput = string | Uint8Array | ArrayBuffer | object;

export interface RegistryOptions {
  /** For prompts that the registry cannot give: a template by each prompt's name, or a bundle. */
  fallback?: Readonly<Record<string, string>> | BundleInput;
  /** The most resolved prompts to keep; 20,000 by default. */
  cacheSize?: number;
  /** Hears of every fault that is not thrown. By default they go to `console.warn`. */
  onError?: (error: PromptpatchError) => void;
  /** Called when a change has been taken in. */
  onChange?: () => void;
  /** Counts tokens for budgets, in place of `promptpatch/tokenizer`. */
  countTokens?: (text: string) => number;
  /** Takes batches of outcomes, in place of the file or the server. A batch that it rejects is offered again. */
  onOutcomes?: (outcomes: readonly Outcome[]) => void | Promise<void>;
  /** The same, for recorded inputs. */
  onInputs?: (inputs: readonly RecordedInput[]) => void | Promise<void>;
}

export interface Registry<Prompts = AnyPrompts> {
  resolve<Name extends keyof Prompts & string>(request?: ResolveRequest<Name>): ResolvedPrompt<Prompts[Name]>;
  /** Fills the cache with these requests, or with each tenant's prompts. Gives how many resolved. */
  prewarm(requests?: Iterable<ResolveRequest<keyof Prompts & string>>): Promise<number>;
  stats(): CacheStats;
  clearCache(): void;
  /** Looks for a change now. A failure goes to `onError`. */
  refresh(): Promise<void>;
  /** Queues an outcome. It never throws and never waits. */
  report(prompt: PromptIdentity, measurement: Measurement): void;
  /** Queues an input for shadow replays. It never throws and never waits. */
  recordInput(prompt: PromptIdentity, input: ProductionInput): void;
  /** Delivers all that is queued. Rejects, and keeps it queued, if that fails. */
  flush(): Promise<void>;
  /** Stops following changes, and flushes. `resolve` goes on working. */
  close(): Promise<void>;
}
