/** Posts notices to a webhook, signed as Standard Webhooks does. */
import { createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import type { WebhookSettings } from "../../load/settings/notify.ts";
import type { Notice } from "./notices.ts";

/** Under the keys that `--json` prints. */
export interface Delivery {
  id: string;
  tenant: string;
  prompt: string;
  delivered: boolean;
  attempts: number;
  /** The last attempt's HTTP status, if it got an answer. */
  status: number | null;
  /** Why it failed. It never holds the address or the secret. */
  error: string | null;
}

interface DeliveryOptions {
  env?: Readonly<Record<string, string | undefined>>;
  /** Ends the attempts; what is left is reported as not delivered. */
  signal?: AbortSignal;
}

interface Endpoint {
  url: URL;
  keys: Buffer[];
  timeoutSeconds: number;
}

type Attempt = Pick<Delivery, "status" | "error"> & { waitMs?: number };

const AT_ONCE = 8;
const LONGEST_WAIT_MS = 60_000;
/** After this many notices in a row have found the receiver down, the rest are not made to wait for it as well. */
const DOWN_AFTER = 16;
const GONE = 410;

/** One result for each notice, in order. It never throws: a missing secret, too, is a failed delivery. */
export async function deliverNotices(
  notices: readonly Notice[],
  webhook: WebhookSettings,
  { env = process.env, signal }: DeliveryOptions = {},
): Promise<Delivery[]> {
  const endpoint = endpointOf(webhook, env);
  let down = 0;
  return pLimit(AT_ONCE).map(notices, async (notice): Promise<Delivery> => {
    const result = ({ status, error }: Attempt, attempts: number): Delivery => {
      const { id, tenant, prompt } = notice;
      return { id, tenant, prompt, delivered: error === null, attempts, status, error };
    };
    if (typeof endpoint === "string") return result({ status: null, error: endpoint }, 0);
    if (signal?.aborted) return result({ status: null, error: "not sent: stopped" }, 0);
    if (down >= DOWN_AFTER) return result({ status: null, error: "not sent: the receiver is down" }, 0);
    const body = JSON.stringify({ type: "tenant.left_behind", timestamp: new Date().toISOString(), data: notice });
    for (let attempts = 1; ; attempts++) {
      const attempt = await post(endpoint, notice.id, body, signal);
      const { status, error, waitMs = Math.min(500 * 2 ** (attempts - 1), 8000) * (1 - Math.random() / 4) } = attempt;
      const isLast = error === null || status === GONE || attempts > (webhook.retries ?? 3) || waitMs > LONGEST_WAIT_MS;
      if (!isLast) await sleep(waitMs, undefined, { signal }).catch(() => {});
      if (!isLast && !signal?.aborted) continue;
      down = status === null || status === GONE || status >= 500 ? down + 1 : 0;
      return result(attempt, attempts);
    }
  });
}

/** The endpoint, or what is wrong with its settings. Several secrets, with spaces between them, each sign. */
function endpointOf(webhook: WebhookSettings, env: NonNullable<DeliveryOptions["env"]>): Endpoint | string {
  const { url_env, secret_env, timeout_seconds = 15 } = webhook;
  const address = String((url_env === undefined ? webhook.url : env[url_env]) ?? "").trim();
  const url = /^https?:\/\//.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  if (!url || url.username || url.password) {
    return `${url_env ?? "notify.webhook.url"} must hold an http or https address, with no user or password`;
  }
  const secrets = String(env[secret_env] ?? "").trim();
  if (secrets === "") return `the environment variable ${secret_env} is not set`;
  const encoded = secrets.split(/\s+/).map((secret) => secret.replace(/^whsec_/, ""));
  const keys = encoded.map((text) => Buffer.from(text, "base64"));
  if (encoded.some((text) => !/^[A-Za-z0-9+/]+={0,2}$/.test(text)) || keys.some((key) => key.length < 24)) {
    return `${secret_env} must hold whsec_ and at least 24 bytes in base64, as from \`openssl rand -base64 32\``;
  }
  return { url, keys, timeoutSeconds: timeout_seconds };
}

async function post(endpoint: Endpoint, id: string, body: string, stop: AbortSignal | undefined): Promise<Attempt> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const sign = (key: Buffer): string => createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  const headers = {
    "content-type": "application/json",
    "webhook-id": id,
    "webhook-timestamp": timestamp,
    "webhook-signature": endpoint.keys.map((key) => `v1,${sign(key)}`).join(" "),
  };
  const timeout = AbortSignal.timeout(Math.ceil(endpoint.timeoutSeconds * 1000));
  const signal = stop ? AbortSignal.any([stop, timeout]) : timeout;
  try {
    // A redirect would take tenants' text to an address that the settings do not name.
    const response = await fetch(endpoint.url, { method: "POST", headers, body, signal, redirect: "manual" });
    await response.body?.cancel().catch(() => {});
    const { ok, status } = response;
    return { status, error: ok ? null : `HTTP ${status}`, waitMs: askedWait(response.headers.get("retry-after")) };
  } catch (thrown) {
    if (timeout.aborted) return { status: null, error: `no answer within ${endpoint.timeoutSeconds} s` };
    const { code = "no connection" } = ((thrown as Error).cause ?? {}) as { code?: string };
    return { status: null, error: stop?.aborted ? "stopped" : code };
  }
}

function askedWait(header: string | null): number | undefined {
  if (header === null) return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait >= 0 ? wait : undefined;
}
