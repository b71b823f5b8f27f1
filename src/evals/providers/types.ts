export interface ChatMessage {
  role: string;
  content: string;
}

export interface ToolDefinition {
  name: string;
  description?: string;
  parameters?: unknown;
}

/** What is asked of a model, in no vendor's shape. */
export interface ModelRequest {
  messages: readonly ChatMessage[];
  /** The base's `model`: its `id`, and parameters such as `temperature`. */
  model?: Readonly<Record<string, unknown>>;
  tools?: readonly ToolDefinition[];
  outputSchema?: unknown;
  /** Whose request this is. Only an `exec` provider that asks for it is told. */
  context?: Record<string, unknown>;
}

export interface ToolCall {
  name: string;
  /** Parsed JSON, or the model's own text where that was not JSON. */
  arguments: unknown;
}

export interface Answer {
  text: string;
  tool_calls?: ToolCall[];
  /** In OpenAI's words, whatever the provider: stop, length, tool_calls, content_filter. */
  finish_reason?: string;
  /** The provider itself marked the answer as a refusal. */
  refused?: boolean;
  usage?: { input_tokens: number; output_tokens: number };
}

export interface Reply extends Answer {
  latency_ms: number;
}

/** A request in its provider's shape, ready to go. */
export interface Call {
  /** Everything that is sent, less the key. Two calls with one identity are the same call. */
  identity: string;
  cacheable: boolean;
  attempt(signal: AbortSignal): Promise<Answer>;
}

export type Provider = (request: ModelRequest) => Call;

export type Environment = Readonly<Record<string, string | undefined>>;

export const MAX_REPLY_BYTES = 8 * 1024 * 1024;
