/** Requests to `prompt serve`, and its failures as errors. */
import { PromptpatchError } from "../../core/errors.ts";
import { later } from "../pace.ts";

interface Address {
  url: string | URL;
  token: string | (() => string | Promise<string>);
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

interface Call {
  route: string;
  headers?: Record<string, string>;
  /** Sent as JSON, with POST. */
  body?: object;
  /** The call fails once the server has been silent for this long. */
  silenceMs: number;
  signal?: AbortSignal;
  /** Takes the body as it comes, in place of `Answer.text`. */
  onText?: (text: string) => void;
}

interface Answer {
  status: number;
  etag: string | undefined;
  text: string;
}

/** Rejects unless the answer is a success or "not modified". */
export type Api = (call: Call) => Promise<Answer>;

const LONGEST_PAUSE_MS = 300_000;

export class Refusal extends PromptpatchError {
  readonly status: number;
  readonly retryAfterMs: number;

  constructor(url: string, { status, headers }: Response, text: string) {
    const isDenied = status === 401 || status === 403;
    const hint = isDenied ? "Check the token, its role and its expiry." : "Check `url`, and the server's log.";
    super(isDenied ? "access-denied" : "server-refused", `${url} answered ${status}${detailOf(text)}`, hint);
    this.status = status;
    const asked = headers.get("retry-after") ?? "0";
    const pause = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
    this.retryAfterMs = Math.min(pause || 0, LONGEST_PAUSE_MS);
  }
}

export function jsonOf(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

function detailOf(text: string): string {
  const { detail } = jsonOf(text);
  return typeof detail === "string" ? `: ${detail.slice(0, 300)}` : ".";
}

function rootOf(url: Address["url"]): string {
  const hint = 'Write url: "https://prompts.example.com", and pass the secret as `token`.';
  try {
    const { protocol, username, password, origin, pathname } = new URL(url);
    const path = pathname.replace(/(\/api\/v1)?\/*$/, "");
    if (/^https?:$/.test(protocol) && !username && !password) return `${origin}${path}/api/v1`;
  } catch {}
  throw new PromptpatchError("invalid-option", "`url` must be an http or https address, with no password.", hint);
}

/** Checked here because `fetch` would quote a bad header, and so the secret, in its error. */
function bearer(token: unknown): string {
  if (typeof token === "string" && /^[!-~]+$/.test(token.trim())) return `Bearer ${token.trim()}`;
  const message = "`token` is missing, or is not a token.";
  throw new PromptpatchError("invalid-option", message, "Pass what `prompt token create` printed.");
}

function unreachable(url: string, thrown: unknown): PromptpatchError {
  const { message, cause } = Object(thrown) as Error;
  const said = `${url} cannot be reached: ${(cause as Error | undefined)?.message || message || String(thrown)}`;
  const hint = "Check `url`, and that the server is running.";
  return Object.assign(new PromptpatchError("server-unreachable", said, hint), { cause: thrown });
}

export function openApi({ url: address, token, fetch: send = (url, init) => fetch(url, init) }: Address): Api {
  const root = rootOf(address);
  if (typeof token !== "function") bearer(token);

  const exchange = async (call: Call, signal: AbortSignal, onSign: () => void): Promise<Answer> => {
    const url = root + call.route;
    const authorization = bearer(typeof token === "function" ? await token() : token);
    const response = await send(url, {
      method: call.body ? "POST" : "GET",
      headers: { authorization, ...(call.body && { "content-type": "application/json" }), ...call.headers },
      body: call.body && JSON.stringify(call.body),
      // A redirect would turn a POST into a GET, and lose its records.
      redirect: "manual",
      signal,
    });
    const [reader, decoder] = [response.body?.getReader(), new TextDecoder()];
    let text = "";
    for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
      onSign();
      const piece = decoder.decode(chunk.value, { stream: true });
      if (response.ok && call.onText) call.onText(piece);
      else text += piece;
    }
    if (!response.ok && response.status !== 304) throw new Refusal(url, response, text);
    return { status: response.status, etag: response.headers.get("etag") ?? undefined, text };
  };

  return async (call) => {
    const controller = new AbortController();
    const { signal } = controller;
    const abort = (): void => controller.abort(new Error("it has stopped answering"));
    let cancel = later(call.silenceMs, abort);
    const onSign = (): void => {
      cancel();
      cancel = later(call.silenceMs, abort);
    };
    call.signal?.addEventListener("abort", abort);
    // The application's `token` function can hang too, and takes no signal.
    const aborted = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    try {
      return await Promise.race([exchange(call, signal, onSign), aborted]);
    } catch (thrown) {
      throw thrown instanceof PromptpatchError ? thrown : unreachable(root + call.route, thrown);
    } finally {
      cancel();
      call.signal?.removeEventListener("abort", abort);
    }
  };
}
