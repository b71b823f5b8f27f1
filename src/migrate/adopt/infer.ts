/** A first base, from the copies alone. */
import { frame } from "../../core/assemble.ts";
import { type Diagnostic, warning } from "../../core/diagnostic.ts";
import type { Section } from "../../core/model.ts";
import { isBlank } from "../../core/pieces.ts";
import { baseFromText, type Draft, readTemplate } from "../import/draft.ts";
import { normalizeText } from "../import/split.ts";
import { consensusOf, OWN_TEXT } from "./consensus.ts";
import type { Copy } from "./copies.ts";
import { linesOf } from "./outline.ts";

interface Inference {
  /** Every section allows `append`, so that copies can be fitted to it. */
  draft: Draft;
  /** The sections that `import` would lock. They stay open only if a copy changes them. */
  locked: string[];
  notices: Diagnostic[];
}

export function inferBase(copies: readonly Copy[], isTemplate: boolean): Inference {
  const texts = copies.map(({ text }) => text);
  const isUsable = (text: string): boolean =>
    !isBlank(text.replaceAll(OWN_TEXT, "")) && (!isTemplate || Array.isArray(readTemplate(text)));
  const shared = (keeps: (line: string) => boolean): string | undefined =>
    [normalizeText(consensusOf(texts, keeps, isTemplate))].find(isUsable);
  // Where copies differ in one tag of a block, the shared lines are no template until all blocks are left out.
  const text = shared(() => true) ?? shared((line) => !/\{[{%#]|[}%#]\}/.test(line));
  const { original, text: first } = copies[0] as Copy;
  const message = "The copies have no line in common, so this one is the base, and every other tenant starts from it.";
  const hint = "If they are different prompts, import each under a name of its own.";
  const draftOf = (source: string): Draft => baseFromText(source, { literal: !isTemplate });
  const pointed = ({ sections }: Draft): Section[] => sections.map((section) => withPoints(section, isTemplate));
  let draft = draftOf(text ?? first);
  const isSound = (all: readonly Section[]): boolean =>
    all.some((section) => section.text !== "") && (!isTemplate || all.every(standsAlone));
  if (text && !isSound(pointed(draft))) draft = draftOf(withoutOwnText(text));
  const sections = pointed(draft);
  return {
    draft: { ...draft, sections },
    locked: draft.sections.flatMap(({ id, ops }) => (ops.length === 0 ? id : [])),
    notices: text ? [] : [warning("adopt-shares-little", { file: original.file }, message, hint)],
  };
}

/**
 * Tenants' own text goes in at a merge point, so their patches quote no shared line, and any edit of those is safe.
 * At either end of a body, `append` and `prepend` do as well.
 */
function withPoints(section: Section, isTemplate: boolean): Section {
  const isInHeading = section.heading.includes(OWN_TEXT);
  const framed = isInHeading ? frame({ section: { ...section, closing: "" }, text: section.text }) : section.text;
  const body = framed.replace(/^\0(?:\n+|$)|\n+\0$/g, "");
  let count = 0;
  const point = (): string => `{{ merge_point("${++count === 1 ? "own_text" : `own_text_${count}`}") }}`;
  const text = isTemplate ? body.replaceAll(OWN_TEXT, point) : withoutOwnText(body);
  const ops = count > 0 ? (["append", "inject"] as const) : (["append"] as const);
  return { ...section, heading: isInHeading ? "" : section.heading, text, ops };
}

function withoutOwnText(text: string): string {
  return normalizeText(text.replace(/\n\n\0(?=\n\n)|(?<=^|\n)\0\n|\0/g, ""));
}

/** Where only tenants' own text kept a body from vanishing, or from trimming its neighbours, it is no section. */
function standsAlone({ text }: Section): boolean {
  return text === "" || (linesOf(text, true).shows.includes(true) && !/^\s*\{[{%#]-|-[}%#]\}\s*$/.test(text));
}
