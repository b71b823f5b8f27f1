/** `promptpatch/runtime`: the registry from a bundle or a server, with no git, YAML or Node built-in. */
export type { Diagnostic } from "./core/diagnostic.ts";
export { InvalidError, NotFoundError, PromptpatchError, VariableError } from "./core/errors.ts";
export type { Outcome, RecordedInput } from "./core/outcome.ts";
export { fromBundle } from "./runtime/bundle/open.ts";
export { type ConnectOptions, connect } from "./runtime/client/connect.ts";
export type * from "./runtime/types.ts";
