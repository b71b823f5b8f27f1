/** What is done to an assertion's value, and to the text that it checks, before the check. */

import { isObject, parseJson } from "../../core/plain.ts";
import type { Variables } from "../../core/render.ts";
import { ASSERTIONS, type Assertion, type TransformStep } from "../../load/fixtures/types.ts";
import { parseTemplate, renderTemplate, type Template, TemplateError } from "../../template/index.ts";
import { RunError } from "../error.ts";
import { standIns } from "../prompt-text.ts";
import { shorten } from "../results.ts";

/** The assertion with the variables in its value filled in. */
export function withVariables(assertion: Assertion, data: Variables): Assertion {
  if (ASSERTIONS[assertion.type].value === "optional-schema") return assertion;
  const fill = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(fill);
    if (isObject(value)) return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, fill(inner)]));
    const template = typeof value === "string" ? templateOf(value) : undefined;
    if (!template) return value;
    // A variable that the case leaves out stays in a prompt as written, so it must stay in the value too.
    const absent = assertion.target === "prompt" ? standIns([[value as string, template]]) : {};
    const filled = fillText(template, { ...absent, ...data });
    if (filled !== "" || assertion.type === "equals") return filled;
    throw new RunError(
      "invalid-assertion",
      `the value ${JSON.stringify(value)} comes to nothing, so it checks nothing`,
    );
  };
  const value = fill(assertion.value);
  return value === assertion.value ? assertion : { ...assertion, value };
}

/** Nothing for plain text, which includes braces that are no tag, such as a lone `{{`. */
export function templateOf(text: string): Template | undefined {
  if (!text.includes("{{") && !text.includes("{%")) return undefined;
  try {
    return parseTemplate(text);
  } catch (thrown) {
    if (!(thrown instanceof TemplateError)) throw thrown;
    if (thrown.code === "template-syntax") return undefined;
    throw new RunError(thrown.code, `${thrown.message} ${thrown.hint}`);
  }
}

export function fillText(template: Template, data: Variables): string {
  try {
    return renderTemplate(template, data);
  } catch (thrown) {
    if (!(thrown instanceof TemplateError)) throw thrown;
    const remedy = "Check the case's `vars`, or put braces that are meant as text between {% raw %} and {% endraw %}.";
    throw new RunError(thrown.code, `${thrown.message} ${remedy}`);
  }
}

/** The part of the text that the steps pick, or nothing where it has no such part. */
export function transformed(text: string, steps: readonly TransformStep[]): string | undefined {
  let value: unknown = text;
  for (const step of steps) {
    if (typeof step === "object") {
      const holder = typeof value === "object" && value !== null ? (value as Record<string, unknown>) : {};
      value = Object.hasOwn(holder, step.key) ? holder[step.key] : undefined;
    } else if (typeof value !== "string") return undefined;
    else value = step === "parse" ? parseJson(value) : value[step]();
  }
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** The assertion in one line: `not-icontains "sadly"`. */
export function describeAssertion({ type, negated, value, threshold, target, section }: Assertion): string {
  const words = [negated ? `not-${type}` : type];
  if (value !== undefined) words.push(shorten(JSON.stringify(value), 300));
  if (threshold !== undefined) words.push(`(threshold ${threshold})`);
  if (target === "prompt") words.push(section === undefined ? "in the prompt" : `in section ${section}`);
  return words.join(" ");
}
