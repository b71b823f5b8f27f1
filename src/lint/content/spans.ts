/** A prompt's text as runs that each know whether a layer wrote them, for the content rules to read. */
import type { ResolvedSection } from "../../core/body.ts";
import { inside, type Place } from "../../core/diagnostic.ts";
import { type AppliedPatch, isBlank, type Piece } from "../../core/pieces.ts";

export interface Author {
  /** The subject of a finding's message. */
  label: string;
  place: Place;
  section?: string;
  /** Of several who made a passage together, the highest answers for it. */
  rank: number;
}

export interface Span {
  /** Empty where it marks the place of a cut. */
  text: string;
  /** Not set for the base's own text. */
  author?: Author;
  /** Where it starts in the author's value, if it stands there as it is. */
  offset?: number;
  /** A heading, a closing or the gap between two sections. */
  isFrame?: boolean;
}

/** How much of the base's text, on each side of an edit, a match can take in. */
const REACH = 120;

export function authorOf(applied: AppliedPatch, order = 0): Author {
  const { layer, name, place, section, patch } = applied;
  // A feature is judged alone too, so what appears only together with a tenant's text is the tenant's to mend.
  const rank = order + (layer === "feature" ? 0 : 1e6);
  return {
    label: `The ${patch.op} of ${layer} "${name}" on "${section}"`,
    place: inside(place, "value"),
    section,
    rank,
  };
}

/** The text of `sections`, in which only what `patches` wrote or cut has an author. */
export function spansOf(sections: readonly ResolvedSection[], patches: readonly AppliedPatch[]): Span[] {
  const spans: Span[] = [];
  for (const { section, text, pieces } of sections) {
    const own = patches.filter((applied) => applied.section === section.id);
    const body = own.length > 0 ? bodySpans(pieces, own, patches) : [{ text }];
    if (isBlank(text)) {
      spans.push(...body.filter((span) => span.text === ""));
      continue;
    }
    if (section.heading) spans.push({ text: `${section.heading}\n`, isFrame: true });
    for (const span of body) spans.push(span);
    spans.push({ text: section.closing ? `\n${section.closing}\n\n` : "\n\n", isFrame: true });
  }
  return spans;
}

function bodySpans(pieces: readonly Piece[], own: readonly AppliedPatch[], all: readonly AppliedPatch[]): Span[] {
  const authors = new Map(own.map((applied) => [applied, authorOf(applied, all.indexOf(applied))]));
  const spans = pieces.map(({ text, origin, offset }): Span => {
    // The line break that joins two texts says nothing by itself.
    const author = origin && offset >= 0 ? authors.get(origin) : undefined;
    return { text, author, offset };
  });
  // A cut leaves no piece behind, so every seam may be one.
  const cutter = own.findLast(({ patch }) => patch.op === "redact" || patch.value === "");
  if (!cutter) return spans;
  const cut: Span = { text: "", author: { ...(authors.get(cutter) as Author), rank: -1 } };
  return [cut, ...spans.flatMap((span) => [span, cut])];
}

/** The same, less the base's text that is far from every edit. */
export function nearEdits(spans: readonly Span[]): Span[] {
  const near: Span[] = [];
  let between = "";
  for (const span of spans) {
    if (!span.author) {
      between += span.text;
      continue;
    }
    const isLong = near.length > 0 && between.length > 2 * REACH;
    const text = isLong ? `${between.slice(0, REACH)}\n${between.slice(-REACH)}` : between;
    near.push({ text: near.length === 0 ? between.slice(-REACH) : text }, span);
    between = "";
  }
  return near.length === 0 ? near : [...near, { text: between.slice(0, REACH) }];
}
