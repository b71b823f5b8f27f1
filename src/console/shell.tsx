/** What stands around every view: the navigation, and who is signed in. */
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Me } from "./api-types.ts";
import { call } from "./lib/api.ts";
import { useAction } from "./lib/async.ts";
import { type Address, href } from "./lib/router.ts";
import { can, useMe } from "./lib/session.ts";
import { toggleTheme } from "./lib/theme.ts";
import { forgetUnsaved } from "./lib/unsaved.ts";
import { titleOf } from "./lib/words.ts";
import { Button } from "./ui/controls.tsx";
import { Icon, type IconName } from "./ui/icon.tsx";
import { Failure } from "./ui/states.tsx";
import { Toasts } from "./ui/toast.tsx";
import { Brand } from "./views/sign-in.tsx";

type Link = [label: string, icon: IconName, ...path: string[]];

function linksFor(me: Me): Link[] {
  const own: Link[] =
    me.tenant === null
      ? [
          ["Tenants", "grid", "tenants"],
          ["Prompts", "layers", "prompts"],
        ]
      : [["Your prompt", "edit", "tenants", me.tenant]];
  const audit: Link[] = can(me, "read_audit") ? [["Audit trail", "list", "audit"]] : [];
  return [...own, ["Experiments", "flask", "experiments"], ["Find a prompt", "search", "lookup"], ...audit];
}

export function Shell({ address, children }: { address: Address; children: ComponentChildren }): VNode {
  const me = useMe();
  const main = useRef<HTMLElement>(null);
  const leaving = useAction();
  const page = address.path.slice(0, 2).join("/");
  const shown = useRef(page);
  // A new page starts at its top, for a screen reader too.
  useEffect(() => {
    if (shown.current !== page && shown.current !== "") main.current?.focus({ preventScroll: true });
    shown.current = page;
    scrollTo(0, 0);
  }, [page]);
  const signOut = async (): Promise<void> => {
    await call("DELETE", ["session"]);
    forgetUnsaved();
    location.replace(location.pathname);
  };
  return (
    <div class="shell">
      <Button class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </Button>
      <header class="side">
        <Brand />
        <nav aria-label="Main">
          {linksFor(me).map(([label, icon, ...path]) => (
            <a
              key={label}
              class="place"
              href={href(path)}
              aria-current={path[0] === address.path[0] ? "page" : undefined}
            >
              <Icon name={icon} />
              {label}
            </a>
          ))}
        </nav>
        <div class="account">
          <div class="grow small">
            <p title={me.name}>
              <strong>{me.name}</strong>
            </p>
            <p class="soft">{titleOf(me.role)}</p>
          </div>
          <Button
            kind="quiet"
            icon="theme"
            aria-label="Switch light and dark"
            title="Switch light and dark"
            onClick={toggleTheme}
          />
          <Button
            kind="quiet"
            icon="leave"
            aria-label="Sign out"
            title="Sign out"
            onClick={() => leaving.run(signOut)}
          />
        </div>
      </header>
      <main ref={main} tabIndex={-1} class="stack">
        <Failure error={leaving.error} />
        {children}
      </main>
      <Toasts />
    </div>
  );
}
