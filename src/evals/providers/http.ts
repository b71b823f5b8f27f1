import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { isObject, parseJson } from "../../core/plain.ts";
import type { ProviderSettings } from "../../load/settings/evals.ts";
import { RunError } from "../error.ts";
import { type Answer, type Call, type Environment, MAX_REPLY_BYTES } from "./types.ts";

/** What sets one vendor's HTTP API apart. */
interface Api {
  defaultBaseUrl: string;
  defaultKeyEnv: string;
  keyHeader: string;
  /** The address to post to, given the base URL. */
  endpoint(base: URL): URL;
  headers: Record<string, string>;
  body: unknown;
  /** Undefined where the body is not an answer of this API. */
  read(body: Record<string, unknown>): Answer | undefined;
}

const SPENT_CODE = /insufficient_quota|billing_|credit_balance|spend_limit|usage_limit/;
const SPENT_MESSAGE = /credit balance is too low|reached your specified (workspace )?API usage limits/i;

export function httpCall(settings: ProviderSettings, env: Environment, api: Api): Call {
  const url = api.endpoint(baseUrl(settings.base_url ?? api.defaultBaseUrl));
  const headers = { "content-type": "application/json", ...api.headers, ...settings.headers };
  const body = JSON.stringify(api.body);
  return {
    identity: `${JSON.stringify([url.href, headers])}\n${body}`,
    cacheable: true,
    attempt: (signal) =>
      post(url, { "user-agent": "promptpatch", ...headers, ...credentials(settings, env, api) }, body, api, signal),
  };
}

function baseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    const message = "`base_url` must be an http or https address with no password in it; keys go in `api_key_env`";
    throw new RunError("provider-settings", message, { fatal: true });
  }
  return url;
}

function credentials(settings: ProviderSettings, env: Environment, api: Api): Record<string, string> {
  // A vendor's usual key goes to that vendor only, never to another address by default.
  const name = settings.api_key_env ?? (settings.base_url === undefined ? api.defaultKeyEnv : undefined);
  if (name === undefined) return {};
  const key = Object.hasOwn(env, name) ? env[name]?.trim() : undefined;
  // Someone who puts the key itself where its variable's name goes must not see it in a log.
  if (!key && !/^[A-Z_][A-Z\d_]*$|^[a-z_]+$/.test(name)) {
    const message =
      "`api_key_env` names no environment variable that is set: it takes the variable's name, not the key";
    throw new RunError("provider-key", message, { fatal: true });
  }
  if (!key || /[^\x20-\x7e]/.test(key)) {
    const fault = key ? "holds characters that no key has" : "is not set";
    throw new RunError("provider-key", `the environment variable ${name} ${fault}: put the provider's key in it`, {
      fatal: true,
    });
  }
  const header = (settings.api_key_header ?? api.keyHeader).toLowerCase();
  return { [header]: header === "authorization" ? `Bearer ${key}` : key };
}

async function post(
  url: URL,
  headers: Record<string, string>,
  body: string,
  api: Api,
  signal: AbortSignal,
): Promise<Answer> {
  // Without the query, where some gateways carry a key.
  const place = url.origin + url.pathname;
  let response: IncomingMessage;
  let text: string;
  try {
    // Not `fetch`, which takes three times the processor time for a call, and so holds back a run's throughput.
    const { request } = url.protocol === "https:" ? await import("node:https") : await import("node:http");
    response = await new Promise((answered, failed) => {
      request(url, { method: "POST", headers, signal }, answered).on("error", failed).end(body);
    });
    text = await readBody(response);
  } catch (error) {
    if (error instanceof RunError) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    if (error instanceof TypeError) throw new RunError("provider-settings", message, { fatal: true });
    throw new RunError("provider-unreachable", `cannot reach ${place} (${code ?? message})`, { transient: true });
  }
  const parsed = parseJson(text);
  const json = isObject(parsed) ? parsed : {};
  // Some gateways report a failure upstream in the body of a 200.
  if (!isSuccess(response) || json.error) throw failure(place, response, json, text);
  const answer = api.read(json);
  if (!answer) throw new RunError("provider-reply", `${place} sent no model's answer; check \`base_url\`: ${text}`);
  // A model can spend its whole limit on reasoning, and every `not-` assertion would hold for the blank that is left.
  if (answer.finish_reason === "length" && answer.text.trim() === "" && !answer.tool_calls) {
    throw new RunError("provider-reply", "the model ran out of tokens before its first word: raise its output limit");
  }
  return answer;
}

function isSuccess({ statusCode = 0 }: IncomingMessage): boolean {
  return statusCode >= 200 && statusCode < 300;
}

async function readBody(response: IncomingMessage): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new RunError("provider-reply", "the reply is over the limit of 8 MiB");
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function failure(place: string, response: IncomingMessage, json: Record<string, unknown>, text: string): RunError {
  const error = isObject(json.error) ? json.error : {};
  const status = isSuccess(response) && typeof error.code === "number" ? error.code : (response.statusCode ?? 0);
  const detail = typeof error.message === "string" ? error.message : text;
  const message = `HTTP ${status} from ${place}${detail ? `: ${detail}` : ""}`;
  const codes = JSON.stringify([error.type, error.code, isObject(error.details) && error.details.error_code]);
  if (status === 402 || SPENT_CODE.test(codes) || (status === 400 && SPENT_MESSAGE.test(detail))) {
    return new RunError("quota-spent", `the provider's quota is spent. ${message}`, { fatal: true });
  }
  if (status === 401) return new RunError("provider-key", `the key was refused. ${message}`, { fatal: true });
  // Following it would take the key along to an address that the settings do not name.
  if (status >= 300 && status < 400) {
    return new RunError("provider-settings", `${place} redirects: set \`base_url\` to the final address`, {
      fatal: true,
    });
  }
  const advice = response.headers["x-should-retry"];
  const transient = advice ? advice === "true" : [408, 409, 429].includes(status) || status >= 500;
  return new RunError("provider-error", message, { transient, retryAfterMs: retryAfter(response.headers) });
}

function retryAfter(headers: IncomingHttpHeaders): number | undefined {
  const milliseconds = Number.parseFloat(String(headers["retry-after-ms"]));
  if (milliseconds >= 0) return milliseconds;
  const value = headers["retry-after"];
  if (!value) return undefined;
  const wait = Number.isNaN(Number(value)) ? Date.parse(value) - Date.now() : Number(value) * 1000;
  return wait >= 0 ? wait : undefined;
}
