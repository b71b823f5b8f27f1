import type { Providers } from "../../load/settings/evals.ts";
import type { Environment } from "./types.ts";

const VENDOR_KEYS = ["OPENAI_API_KEY", "ANTHROPIC_API_KEY"];
const SECRET_NAME = /(^|_)(API_?KEY|KEY|TOKEN|SECRET|PASSWORD)$/i;

/** Shorter values are stand-ins such as "ollama", and hiding them would garble ordinary words in replies. */
const SHORTEST_IN_REPLY = 8;
const SHORTEST_IN_ERROR = 4;

interface SecretHider {
  /** Hides keys in every string of a reply. */
  inReply<T>(value: T): T;
  inError(message: string): string;
}

export function secretHider(providers: Providers, env: Environment): SecretHider {
  const configured = [providers.default, providers.judge];
  const keys = [...VENDOR_KEYS, ...configured.map((each) => each?.api_key_env)];
  // An `exec` provider sees the whole environment and may print any of it. The digit spares `SORT_KEY=customer`.
  const hasExec = configured.some((each) => each?.type === "exec");
  const looksSecret = (name: string, value: string): boolean =>
    SECRET_NAME.test(name) && value.length >= SHORTEST_IN_REPLY && /\d/.test(value);
  const secrets = Object.entries(env)
    .map(([name, value = ""]) => ({ name, value: value.trim() }))
    .filter(({ name, value }) => keys.includes(name) || (hasExec && looksSecret(name, value)))
    .map(({ value }) => value)
    .filter((value) => value.length >= SHORTEST_IN_ERROR);
  const inText = hiding(secrets.filter((value) => value.length >= SHORTEST_IN_REPLY));
  const hide = (value: unknown): unknown => {
    if (typeof value === "string") return inText(value);
    if (Array.isArray(value)) return value.map(hide);
    if (typeof value !== "object" || value === null) return value;
    const kept = Object.entries(value).filter(([, inner]) => inner !== undefined);
    return Object.fromEntries(kept.map((entry) => entry.map(hide)));
  };
  return { inReply: <T>(value: T) => hide(value) as T, inError: hiding(secrets) };
}

function hiding(secrets: readonly string[]): (text: string) => string {
  const spellings = secrets.flatMap((value) => [value, encodeURIComponent(value), JSON.stringify(value).slice(1, -1)]);
  const longestFirst = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  return (text) => longestFirst.reduce((so, key) => so.replaceAll(key, "[redacted]"), text);
}
