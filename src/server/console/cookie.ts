/** The session's cookie, and what keeps other sites from using it. */
import type { IncomingHttpHeaders } from "node:http";

/**
 * A page of another origin cannot add a header without asking first, and the server never says yes. `SameSite` alone
 * would not do: another port or sub-domain is the same site.
 */
export function isFromConsole(headers: IncomingHttpHeaders): boolean {
  return headers["x-promptpatch-console"] === "1" && (headers["sec-fetch-site"] ?? "same-origin") === "same-origin";
}

/** Cookies take no notice of ports, so two servers on one machine would sign each other out. */
function nameFor({ host = "" }: IncomingHttpHeaders): string {
  return `promptpatch_session${/:\d+$/.exec(host)?.[0].replace(":", "_") ?? ""}`;
}

export function sessionSecret(headers: IncomingHttpHeaders): string | undefined {
  if (!isFromConsole(headers)) return undefined;
  const start = `${nameFor(headers)}=`;
  return headers.cookie
    ?.split(/; */)
    .find((pair) => pair.startsWith(start))
    ?.slice(start.length);
}

/** With no `Path`, it goes to the API's folder alone, under whatever prefix a proxy adds. */
export function sessionCookie(headers: IncomingHttpHeaders, secret: string, seconds: number): string {
  const secure = headers.origin?.startsWith("https:") ? "; Secure" : "";
  return `${nameFor(headers)}=${secret}; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure}`;
}
