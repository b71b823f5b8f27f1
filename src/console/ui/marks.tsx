/** Small pieces that show a state or a fact. */
import type { ComponentChildren, VNode } from "preact";
import { ago, dateTime } from "../lib/words.ts";
import { Icon, type IconName } from "./icon.tsx";

export type Tone = "plain" | "accent" | "good" | "warn" | "bad";

const ICONS: Record<Tone, IconName> = { plain: "info", accent: "info", good: "ok", warn: "alert", bad: "error" };

interface Toned {
  tone?: Tone;
  icon?: IconName;
  children?: ComponentChildren;
}

/** The server's messages put keys and commands between backticks. */
export function withCode(text: ComponentChildren): ComponentChildren {
  if (typeof text !== "string") return text;
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part));
}

export function Badge({ tone = "plain", icon, children }: Toned): VNode {
  return (
    <span class={`badge tone-${tone}`}>
      {icon && <Icon name={icon} />}
      {children}
    </span>
  );
}

export function Callout(props: Toned & { title: string; action?: ComponentChildren }): VNode {
  const { tone = "accent", icon = ICONS[tone], title, action, children } = props;
  return (
    <div class={`callout tone-${tone}`} role={tone === "bad" ? "alert" : undefined}>
      <Icon name={icon} />
      <div class="grow">
        <strong>{title}</strong>
        {children && <div>{withCode(children)}</div>}
      </div>
      {action}
    </div>
  );
}

/** One line of a list of results. */
export function Note({ tone = "plain", icon = ICONS[tone], title, children }: Toned & { title: string }): VNode {
  return (
    <div class={`finding tone-${tone}`}>
      <Icon name={icon} />
      <div class="grow">
        <strong>{withCode(title)}</strong> <div class="soft rest">{withCode(children)}</div>
      </div>
    </div>
  );
}

export function Meter({ share, tone }: { share: number; tone?: Tone }): VNode {
  return (
    <span class={tone ? `meter tone-${tone}` : "meter"}>
      <span style={{ width: `${Math.min(100, 100 * share)}%` }} />
    </span>
  );
}

export function When({ at }: { at: string }): VNode {
  return (
    <time dateTime={at} title={dateTime(at)}>
      {ago(at)}
    </time>
  );
}

/** Labelled values in a row. One that is not set is left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): VNode {
  const given = Object.entries(facts).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {given.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A box that may scroll, which the keyboard must then be able to reach. */
export function Scroller(props: { label: string; class?: string; children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: arrow keys scroll only what has the focus
    <section class={props.class ?? "scroll"} aria-label={props.label} tabIndex={0}>
      {props.children}
    </section>
  );
}
