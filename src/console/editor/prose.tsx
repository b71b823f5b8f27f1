/** A prompt's text for a person who writes no templates: values filled in, and the other tags as small labels. */
import type { ComponentChildren, VNode } from "preact";
import { printable } from "../../core/printable.ts";
import { scanTags } from "../../template/index.ts";
import type { Preview } from "../api-types.ts";
import { titleOf } from "../lib/words.ts";
import type { Run } from "./local-text.ts";
import { variableText } from "./variable-text.ts";

/** The tenant variables by name. There is none for a base whose braces are literal. */
export type Values = ReadonlyMap<string, Run> | undefined;

export function valuesOf({ template, tenant_variables }: Preview, own: Readonly<Record<string, unknown>>): Values {
  const entries = tenant_variables.map((variable): [string, Run] => {
    const isOwn = Object.hasOwn(own, variable.name);
    return [variable.name, { text: variableText(isOwn ? own[variable.name] : variable.default), isOwn }];
  });
  return template ? new Map(entries) : undefined;
}

function tagOf(tag: string, values: NonNullable<Values>): ComponentChildren {
  const inner = tag
    .slice(2, -2)
    .replace(/^[-+]|[-+]$/g, "")
    .trim();
  if (tag.startsWith("{#") || inner.startsWith("merge_point(")) return null;
  const known =
    tag.startsWith("{{") && inner.startsWith("tenant.") ? values.get(inner.slice("tenant.".length)) : undefined;
  if (known?.text) return known.isOwn ? <mark>{printable(known.text)}</mark> : printable(known.text);
  const isName = /^(?:if )?[\w.]+$/.test(inner);
  const words = isName ? titleOf(inner.replace(/^end(?=if|for)/, "end ")).toLowerCase() : inner;
  return <span class="slot">{printable(words)}</span>;
}

function filledIn(text: string, values: Values): ComponentChildren {
  if (!values || !text.includes("{")) return printable(text);
  let position = 0;
  const parts = scanTags(text).flatMap(({ start, end }) => {
    const before = text.slice(position, start);
    position = end;
    return [
      printable(text[start + 2] === "-" ? before.replace(/\s+$/, " ") : before),
      tagOf(text.slice(start, end), values),
    ];
  });
  return [...parts, printable(text.slice(position))];
}

export function Prose({ runs, values }: { runs: readonly Run[]; values: Values }): VNode {
  return (
    <>
      {runs.map(({ text, isOwn }) =>
        isOwn && text.trim() ? <mark>{filledIn(text, values)}</mark> : filledIn(text, values),
      )}
    </>
  );
}
