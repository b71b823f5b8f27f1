/** `promptpatch`: the registry from a folder or a git ref, and all that `promptpatch/runtime` has. */
export { type OpenOptions, openRegistry } from "./runtime/node/open.ts";
export * from "./runtime.ts";
