/** What a view shows while it loads, when it has nothing, and when it fails. */
import type { ComponentChildren, VNode } from "preact";
import { problemOf } from "../lib/api.ts";
import type { Loading } from "../lib/async.ts";
import { Button } from "./controls.tsx";
import { Icon, type IconName } from "./icon.tsx";
import { Callout, type Tone, withCode } from "./marks.tsx";

interface BlankProps {
  icon: IconName;
  tone?: Tone;
  title: string;
  action?: ComponentChildren;
  children?: ComponentChildren;
}

export function Blank({ icon, tone = "plain", title, action, children }: BlankProps): VNode {
  return (
    <div class={`card blank tone-${tone}`} role={tone === "bad" ? "alert" : undefined}>
      <Icon name={icon} />
      <h2>{title}</h2>
      {children && <p class="soft">{withCode(children)}</p>}
      {action}
    </div>
  );
}

export function Skeleton(): VNode {
  return (
    <div class="stack" role="status" aria-busy="true">
      <span class="unseen">Loading</span>
      <div class="skeleton" />
      <div class="skeleton" />
      <div class="skeleton" />
    </div>
  );
}

/** Why something that was asked for did not happen. */
export function Failure({ error, action }: { error: Error | undefined; action?: ComponentChildren }): VNode | null {
  if (!error) return null;
  return (
    <Callout tone="bad" title={error.message} action={action}>
      {problemOf(error)?.hint}
    </Callout>
  );
}

export function Loaded<T>({ from, children }: { from: Loading<T>; children(value: T): ComponentChildren }): VNode {
  const { value, error, reload } = from;
  if (value !== undefined) return <>{children(value)}</>;
  if (!error) return <Skeleton />;
  const { status, hint } = problemOf(error) ?? {};
  if (status === 403 || status === 404) {
    return (
      <Blank icon={status === 403 ? "lock" : "search"} title={error.message}>
        {hint}
      </Blank>
    );
  }
  return (
    <Blank icon="alert" tone="bad" title={error.message} action={<Button onClick={reload}>Try again</Button>}>
      {hint}
    </Blank>
  );
}
