import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { call } from "../lib/api.ts";
import { useAction } from "../lib/async.ts";
import { type Address, href, replace } from "../lib/router.ts";
import { Button, Field } from "../ui/controls.tsx";
import { Callout } from "../ui/marks.tsx";
import { Failure } from "../ui/states.tsx";

export function Brand(): VNode {
  return (
    <a class="brand" href="#/">
      <img src="console/icon.svg" alt="" width="26" height="26" />
      promptpatch
    </a>
  );
}

export function Door({ children }: { children: ComponentChildren }): VNode {
  return (
    <main class="door">
      <Brand />
      {children}
    </main>
  );
}

interface SignInProps {
  address: Address;
  hasExpired: boolean;
  onSignedIn(): void;
}

/** It stands in for whichever view was asked for, which is shown once the person is in. */
export function SignIn({ address, hasExpired, onSignedIn }: SignInProps): VNode {
  const [token, setToken] = useState("");
  const action = useAction();
  const isOwnPage = address.path[0] === "sign-in";
  const code = isOwnPage ? address.query.get("code") : null;
  const enter = (body: { code: string } | { token: string }): void =>
    action.run(async () => {
      await call("POST", ["session"], { body });
      onSignedIn();
      if (isOwnPage) replace(href([]));
    });
  useEffect(() => {
    document.title = "Sign in · promptpatch";
    if (code === null) return;
    replace(href(["sign-in"]));
    enter({ code });
  }, [code]);
  const submit = (event: Event): void => {
    event.preventDefault();
    enter({ token: token.trim() });
  };
  return (
    <Door>
      <form class="card stack" onSubmit={submit}>
        <h1>Sign in</h1>
        {hasExpired && (
          <Callout title="Your session has ended.">Sign in again to go on. What you typed is kept.</Callout>
        )}
        <Failure error={action.error} />
        <Field
          label="Access token"
          type="password"
          help="The people who run this service can give you one."
          required
          autofocus
          value={token}
          onValue={setToken}
        />
        <Button type="submit" kind="primary" busy={action.busy}>
          Sign in
        </Button>
      </form>
    </Door>
  );
}
