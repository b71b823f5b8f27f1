/** Signing in and out. The browser keeps a session of its own, never the token. */
import { record, text } from "../../load/schema.ts";
import { findRepo, tryGit } from "../../source/git.ts";
import type { Credential } from "../access/keyring.ts";
import { Reply } from "../api/route.ts";
import { type Front, frontRoute } from "../front/call.ts";
import { badRequest, forbidden, HttpError } from "../problem.ts";
import { isFromConsole, sessionCookie } from "./cookie.ts";

interface SignIn {
  token?: string;
  code?: string;
}

async function credentialOf({ keyring }: Front, { token, code }: SignIn): Promise<Credential> {
  if ((token === undefined) === (code === undefined)) throw badRequest("Send either `token` or `code`.");
  const credential = code === undefined ? await keyring.check(token as string) : keyring.redeem(code);
  if (credential) return credential;
  const [message, hint] =
    code === undefined
      ? ["That token is unknown, expired or revoked.", "Check that it was copied whole, or ask for a new one."]
      : ["That link has been used, or has expired.", "Sign in with a token, or restart the server for a new link."];
  throw new HttpError(401, "unauthorized", message, hint);
}

export const sessionRoutes = [
  frontRoute<SignIn>({
    id: "signIn",
    method: "POST",
    path: "/session",
    summary: "Open a browser's session. This, and each request with its cookie, needs `X-Promptpatch-Console: 1`.",
    needs: "nothing",
    body: record("One of the two.", { token: text("A token or a JWT."), code: text("From a one-time sign-in link.") }),
    example: { token: "pp_..." },
    async handle(call) {
      const { headers } = call.request;
      if (!isFromConsole(headers)) {
        throw forbidden(
          "Only the console signs in here.",
          "Elsewhere, make a token with `prompt token create`, and send it as `Authorization: Bearer <token>`.",
        );
      }
      const credential = await credentialOf(call.front, call.body);
      const { secret, seconds } = await call.front.keyring.openSession(credential);
      Object.assign(call, { principal: credential.principal, tenant: credential.principal.tenant });
      return new Reply(204, "", { "set-cookie": sessionCookie(headers, secret, seconds) }, { action: "sign-in" });
    },
  }),
  frontRoute({
    id: "signOut",
    method: "DELETE",
    path: "/session",
    summary: "End the browser's session. A token is left as it is.",
    needs: "read",
    async handle({ front, credential, request }) {
      if (credential?.session) await front.keyring.closeSession(credential.session);
      return new Reply(204, "", { "set-cookie": sessionCookie(request.headers, "", 0) });
    },
  }),
];

/** Whoever started the server can change its files anyway, and their commits get the name that git knows them by. */
export async function signInLink({ keyring, options }: Front, url: string): Promise<string> {
  const repo = findRepo(options.root);
  const setting = async (key: string): Promise<string | undefined> => {
    const result = repo && (await tryGit(repo, ["config", key]).catch(() => undefined));
    return result?.stdout.toString().trim() || undefined;
  };
  const [name = "Local admin", email] = await Promise.all([setting("user.name"), setting("user.email")]);
  const code = keyring.newSignInCode({ id: "local", name, email, role: "platform-admin", sensitive: true });
  // A fragment reaches no server's log, and no link preview spends it.
  return `${url}/#/sign-in?code=${code}`;
}
