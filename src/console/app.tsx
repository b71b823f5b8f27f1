/** Signs in, and then shows the view that the address names. */
import type { VNode } from "preact";
import { useEffect, useErrorBoundary, useState } from "preact/hooks";
import type { Me } from "./api-types.ts";
import { get, problemOf, SIGNED_OUT } from "./lib/api.ts";
import { useLoad } from "./lib/async.ts";
import { type Address, useAddress } from "./lib/router.ts";
import { Session } from "./lib/session.ts";
import { Routes } from "./routes.tsx";
import { Shell } from "./shell.tsx";
import { Button } from "./ui/controls.tsx";
import { Blank, Loaded } from "./ui/states.tsx";
import { Door, SignIn } from "./views/sign-in.tsx";

export function App(): VNode {
  const address = useAddress();
  const [visit, setVisit] = useState(0);
  const [hasExpired, setExpired] = useState(false);
  const me = useLoad(visit, () => get<Me>(["me"]));
  const isKnown = me.value !== undefined;
  useEffect(() => {
    const expire = (): void => setExpired(isKnown);
    addEventListener(SIGNED_OUT, expire);
    return () => removeEventListener(SIGNED_OUT, expire);
  }, [isKnown]);

  if (address.path[0] === "sign-in" || hasExpired || problemOf(me.error)?.status === 401) {
    const enter = (): void => {
      setExpired(false);
      setVisit((old) => old + 1);
    };
    return <SignIn address={address} hasExpired={hasExpired} onSignedIn={enter} />;
  }
  if (!me.value) {
    return (
      <Door>
        <Loaded from={me}>{() => null}</Loaded>
      </Door>
    );
  }
  return (
    <Session.Provider value={me.value}>
      <Shell address={address}>
        <View key={address.path.join("/")} address={address} />
      </Shell>
    </Session.Provider>
  );
}

function View({ address }: { address: Address }): VNode {
  const [fault, retry] = useErrorBoundary((error) => console.error(error));
  if (!fault) return <Routes address={address} />;
  return (
    <Blank
      icon="alert"
      tone="bad"
      title="This page could not be shown"
      action={<Button onClick={retry}>Try again</Button>}
    >
      What you have typed is kept.
    </Blank>
  );
}
