/** Knows every live token. It answers from memory, so reads go on while the store is away. */
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import type { OidcSettings } from "../../load/settings/server.ts";
import { type Log, reasonOf } from "../log.ts";
import { type Store, storeUnavailable } from "../store/store.ts";
import { atMost, coalesced, newQueue } from "../timing.ts";
import { oidcVerifier, type Verify } from "./oidc.ts";
import type { Principal } from "./roles.ts";
import { endOf, hashSecret, newToken, principalOf, TOKEN_PREFIX } from "./tokens.ts";

export interface Credential {
  principal: Principal;
  /** When it stops working, in milliseconds. */
  end: number;
  /** The session's id, where it is one. */
  session?: string;
}

export interface Keyring {
  /** Whether the tokens have been read at least once, and whether the last try worked. */
  readonly state: { loaded: boolean; ok: boolean };
  /** The credential that `check` last gave for this secret, if it still holds. */
  known(secret: string): Credential | undefined;
  check(secret: string): Promise<Credential | undefined>;
  refresh(): Promise<void>;
  useOidc(settings: OidcSettings | undefined): void;
  openSession(credential: Credential): Promise<{ secret: string; seconds: number }>;
  closeSession(id: string): Promise<void>;
  /** A code that `redeem` takes once. */
  newSignInCode(principal: Principal): string;
  redeem(code: string): Credential | undefined;
}

const SESSION_MS = 12 * 3_600_000;
const SIGN_IN_CODE_MS = 3_600_000;
/** A key that the provider withdraws is noticed this much later at most, beyond jose's own cache. */
const JWT_MEMORY_MS = 60_000;
const STORE_PATIENCE_MS = 5000;
const LOOK_GAP_MS = 100;

export function openKeyring(store: Store, log: Log): Keyring {
  const state = { loaded: false, ok: true };
  const jwts = new LRUCache<string, Credential>({ max: 10_000, ttl: JWT_MEMORY_MS });
  const codes = new Map<string, Credential>();
  let byHash = new Map<string, Credential>();
  /** Spares the hot path a hash for each request. It is emptied whenever the tokens are read. */
  let bySecret = new Map<string, Credential>();
  let oidc: { settings?: string; verify?: Verify } = {};

  const refresh = coalesced(newQueue(), async () => {
    try {
      const records = await store.tokens();
      const ends = new Map(records.map((record) => [record.id, endOf(record)]));
      const live = records.map((record): [string, Credential] => {
        const end = Math.min(endOf(record), ends.get(record.session_of ?? record.id) ?? Number.POSITIVE_INFINITY);
        return [record.hash, { principal: principalOf(record), end, session: record.session_of && record.id }];
      });
      [byHash, bySecret] = [new Map(live), new Map()];
      if (!state.ok) log("info", "store-recovered");
      Object.assign(state, { loaded: true, ok: true });
    } catch (thrown) {
      if (state.ok) log("error", "store-failed", { reason: reasonOf(thrown) });
      state.ok = false;
    }
  });
  // Anyone can send an unknown token, so these looks are spaced out.
  let nextLook = 0;
  const lookAgain = coalesced(newQueue(), async () => {
    await sleep(Math.max(0, nextLook - performance.now()));
    await refresh();
    nextLook = performance.now() + LOOK_GAP_MS;
  });
  const alive = (credential: Credential | undefined): Credential | undefined =>
    credential && credential.end > Date.now() ? credential : undefined;
  const known: Keyring["known"] = (secret) => {
    let credential = bySecret.get(secret);
    if (credential) return alive(credential);
    if (!secret.startsWith(TOKEN_PREFIX)) return alive(jwts.get(secret));
    credential = byHash.get(hashSecret(secret));
    if (credential) bySecret.set(secret, credential);
    return alive(credential);
  };
  const stored = async (change: Promise<void>): Promise<void> => {
    await change.catch((thrown: unknown) => Promise.reject(storeUnavailable(log, thrown)));
    await refresh();
  };

  return {
    state,
    known,
    refresh,
    async check(secret) {
      const credential = known(secret);
      if (credential) return credential;
      if (secret.startsWith(TOKEN_PREFIX)) {
        // It may have been made a moment ago.
        await atMost(STORE_PATIENCE_MS, lookAgain());
        if (!state.loaded) throw storeUnavailable();
        return known(secret);
      }
      const verified = await oidc.verify?.(secret);
      if (verified) jwts.set(secret, verified);
      return verified;
    },
    useOidc(settings) {
      if (JSON.stringify(settings) === oidc.settings) return;
      const onFailure = (thrown: unknown): void => log("error", "oidc-failed", { reason: reasonOf(thrown) });
      oidc = { settings: JSON.stringify(settings), verify: settings && oidcVerifier(settings, onFailure) };
      jwts.clear();
    },
    async openSession({ principal, end }) {
      const until = Math.min(end, Date.now() + SESSION_MS);
      const { secret, record } = newToken(principal, until);
      await stored(store.saveToken({ ...record, session_of: principal.id }));
      return { secret, seconds: Math.floor((until - Date.now()) / 1000) };
    },
    closeSession: (id) => stored(store.revokeToken(id)),
    newSignInCode(principal) {
      const code = randomBytes(24).toString("base64url");
      codes.set(hashSecret(code), { principal, end: Date.now() + SIGN_IN_CODE_MS });
      return code;
    },
    redeem(code) {
      const credential = alive(codes.get(hashSecret(code)));
      codes.delete(hashSecret(code));
      return credential && { ...credential, end: Number.POSITIVE_INFINITY };
    },
  };
}
