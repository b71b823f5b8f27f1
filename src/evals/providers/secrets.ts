import type { Providers } from "../../load/settings/evals.ts";
import type { Environment } from "./types.ts";

const SECRET_NAME = /(^|_)(API_?KEY|KEY|TOKEN|SECRET|PASSWORD)$/i;

/** Shorter values are stand-ins such as "ollama", and hiding them would garble ordinary words in replies. */
const SHORTEST_SECRET = 8;

/**
 * Hides keys in every string of a JSON value. An `exec` provider sees the whole environment and may print any
 * of it, so whatever is named like a secret is hidden along with the providers' own keys.
 */
export function secretHider(providers: Providers, env: Environment): <T>(value: T) => T {
  const named = [providers.default?.api_key_env, providers.judge?.api_key_env];
  const secrets = Object.entries(env)
    .filter(([name]) => named.includes(name) || SECRET_NAME.test(name))
    .map(([, value = ""]) => value.trim())
    .filter((value) => value.length >= SHORTEST_SECRET)
    .flatMap((value) => [value, encodeURIComponent(value), JSON.stringify(value).slice(1, -1)])
    .sort((a, b) => b.length - a.length);
  const hide = (value: unknown): unknown => {
    if (typeof value === "string") return secrets.reduce((text, key) => text.replaceAll(key, "[redacted]"), value);
    if (Array.isArray(value)) return value.map(hide);
    if (typeof value !== "object" || value === null) return value;
    const kept = Object.entries(value).filter(([, inner]) => inner !== undefined);
    return Object.fromEntries(kept.map((entry) => entry.map(hide)));
  };
  return <T>(value: T) => hide(value) as T;
}
