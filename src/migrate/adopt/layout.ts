/**
 * Shares a copy's lines out among the base's sections, so that assembling them gives the copy back. It is a
 * best-path search over (section, line), which costs their product.
 */
import { isBlank } from "../../core/pieces.ts";
import type { Claim, Lines, Outline, Slot } from "./outline.ts";

/** One section's part of the copy. */
export interface Placement {
  slot: Slot;
  /** Empty where the copy leaves the section out. */
  text: string;
  /** The index of its first line in the copy. */
  line: number;
  /** Set where the heading or the gap before it is not the base's, to the blank lines that it does have. */
  looseStart?: number;
  looseEnd?: boolean;
  /** With some data the text renders blank, as the base's never does. */
  mayVanish?: boolean;
}

/** What a layout may ask for beyond what the base allows. */
export interface Leeway {
  ops: boolean;
  locks: boolean;
  frames: boolean;
}

const SCORES = {
  line: 100,
  emptyHeading: 60,
  shown: 30,
  keepsBody: 10,
  unchanged: 5,
  filled: 3,
  needsOp: -8,
  // Above `loose`, or a line added to a locked section would pass as the start of the next one.
  breaksLock: -20,
  loose: -45,
  // A section that renders blank takes its frame and gap with it, which the copy would keep.
  mayVanish: -1e9,
};
const NEVER = Number.NEGATIVE_INFINITY;
/** Lines compared in looking for one section's whole body, where a copy repeats one line very often. */
const MAX_COMPARISONS = 200_000;

/** The best score for each line, and how it was reached. */
interface Paths {
  score: Float64Array;
  from: Int32Array;
}

interface Search extends Lines {
  /** How many empty lines start at each line. */
  blanks: Int32Array;
  isFilled: readonly boolean[];
  leeway: Leeway;
}

/** `from` packs a line with these flags, or is `SKIPPED`. */
const [LOOSE_START, LOOSE_END, FLAGS, SKIPPED] = [1, 2, 4, -1];

/** One placement for each slot, or none if the copy cannot be shared out within `leeway`. */
export function layOut(
  { slots }: Outline,
  copy: Lines,
  claims: readonly (Claim | undefined)[],
  leeway: Leeway,
): Placement[] | undefined {
  const { lines } = copy;
  const size = lines.length + 1;
  const blanks = new Int32Array(size);
  for (let at = size - 2; at >= 0; at--) blanks[at] = lines[at] === "" ? (blanks[at + 1] as number) + 1 : 0;
  const search: Search = { ...copy, blanks, isFilled: lines.map((line) => !isBlank(line)), leeway };
  const [claimed, best] = [new Float64Array(size), new Float64Array(size).fill(NEVER).fill(0, 0, 1)];
  const starts: Paths = { score: new Float64Array(size), from: new Int32Array(size) };
  const trail = new Int32Array(size * slots.length).fill(SKIPPED);

  for (const [index, slot] of slots.entries()) {
    for (let at = 1; at < size; at++) {
      const claim = claims[at - 1];
      claimed[at] = (claimed[at - 1] as number) + (claim?.slot === index ? claim.weight * SCORES.line : 0);
    }
    findStarts(search, slot, best, claimed, starts);
    const skip = slot.body.section.required ? NEVER : slot.text === "" ? 0 : changeScore(slot, leeway);
    for (let at = 0; at < size; at++) best[at] = (best[at] as number) + skip;
    findEnds(search, slot, starts, claimed, { score: best, from: trail.subarray(index * size, (index + 1) * size) });
  }
  if (best[size - 1] === NEVER) return undefined;

  let end = size - 1;
  const backwards = slots.toReversed().map((slot, back): Placement => {
    const from = trail[(slots.length - 1 - back) * size + end] as number;
    if (from === SKIPPED) return { slot, text: "", line: end };
    const placement = placementOf(search, slot, from, end);
    end = Math.floor(from / FLAGS);
    return placement;
  });
  return backwards.reverse();
}

function gapAt(slot: Slot, line: number): number {
  return line === 0 ? 0 : slot.body.section.gap;
}

function placementOf({ lines, blanks, shows }: Search, slot: Slot, from: number, end: number): Placement {
  const start = Math.floor(from / FLAGS);
  const gap = Math.min(gapAt(slot, start), blanks[start] as number);
  const [isLoose, looseEnd] = [(from & LOOSE_START) !== 0, (from & LOOSE_END) !== 0];
  const line = start + gap + (isLoose ? 0 : slot.heading.length);
  const last = looseEnd ? end : end - slot.closing.length;
  const isSame = last - line === slot.lines.length && startsWith(lines, slot.lines, line);
  const text = isSame ? slot.text : lines.slice(line, last).join("\n");
  const mayVanish = !slot.mayVanish && !shows.slice(line, last).includes(true);
  const looseStart = start === 0 ? slot.body.section.gap : gap;
  return { slot, text, line, looseStart: isLoose ? looseStart : undefined, looseEnd, mayVanish };
}

/** For giving the section any text at all. Whether a redact or an inject can reach it is found out later. */
function changeScore({ ops, text }: Slot, leeway: Leeway): number {
  if (ops.length === 0) return leeway.locks ? SCORES.breaksLock : NEVER;
  if (ops.includes("replace") || (text === "" && (ops.includes("append") || ops.includes("prepend")))) return 0;
  return leeway.ops || ops.includes("redact") || ops.includes("inject") ? SCORES.needsOp : NEVER;
}

function startsWith(lines: readonly string[], part: readonly string[], at: number): boolean {
  for (let index = 0; index < part.length; index++) if (lines[at + index] !== part[index]) return false;
  return true;
}

function offer({ score, from }: Paths, at: number, value: number, origin: number): void {
  if (value > (score[at] as number)) {
    score[at] = value;
    from[at] = origin;
  }
}

/** Fills `starts` with the best way for the slot's body to begin at each line. */
function findStarts(search: Search, slot: Slot, best: Float64Array, claimed: Float64Array, starts: Paths): void {
  const { lines, canCut, blanks, leeway } = search;
  const { heading, text, cutsTemplate } = slot;
  const bonus = text ? SCORES.shown : heading.length > 0 ? SCORES.emptyHeading : SCORES.filled;
  starts.score.fill(NEVER);
  if (slot.body.section.messagesFrom) return;
  for (let at = 0; at < lines.length; at++) {
    const score = (best[at] as number) - (claimed[at] as number) + bonus;
    if (score === NEVER || !(cutsTemplate || canCut[at])) continue;
    const [gap, empty] = [gapAt(slot, at), blanks[at] as number];
    const start = at + gap + heading.length;
    const isSeam = cutsTemplate || heading.length === 0 || canCut[start];
    if (empty >= gap && isSeam && startsWith(lines, heading, at + gap)) offer(starts, start, score, at * FLAGS);
    if (leeway.frames && text && (empty < gap || heading.length > 0)) {
      offer(starts, at + Math.min(gap, empty), score + SCORES.loose, at * FLAGS + LOOSE_START);
    }
  }
}

/** Offers `ends` the best way for the slot to end before each line. Of equals, the latest start wins. */
function findEnds(search: Search, slot: Slot, starts: Paths, claimed: Float64Array, ends: Paths): void {
  const { lines, canCut, shows, isFilled, leeway } = search;
  const { closing, ops, lines: own } = slot;
  const change = changeScore(slot, leeway);
  const [canAppend, canPrepend] = [ops.includes("append"), ops.includes("prepend")];
  const scoreAt = (start: number): number => (start < 0 ? NEVER : (starts.score[start] as number));
  const finish = (end: number, start: number, extra: number): void => {
    const score = scoreAt(start) + extra;
    if (score === NEVER) return;
    const [from, after] = [starts.from[start] as number, end + closing.length];
    if (closing.length === 0 || ((slot.cutsTemplate || canCut[end]) && startsWith(lines, closing, end))) {
      offer(ends, after, score + (claimed[after] as number), from);
    }
    if (leeway.frames && slot.text && closing.length > 0) {
      offer(ends, end, score + (claimed[end] as number) + SCORES.loose, from + LOOSE_END);
    }
  };
  // The best start so far: of all, before a filled line, before one that always shows, and before the whole body.
  let [latest, filled, showing, keeping] = [-1, -1, -1, -1];
  const keptUntil = new Map<number, number>();
  let budget = MAX_COMPARISONS;
  for (let at = 0; at < lines.length; at++) {
    if (scoreAt(at) >= scoreAt(latest)) latest = at;
    if (isFilled[at]) filled = latest;
    if (shows[at]) showing = latest;
    if (budget > 0 && scoreAt(latest) > NEVER && lines[at] === own[0]) {
      budget -= own.length;
      if (startsWith(lines, own, at) && (slot.mayVanish || shows.slice(at, at + own.length).includes(true))) {
        finish(at + own.length, at, SCORES.keepsBody + SCORES.unchanged);
        keptUntil.set(at + own.length - 1, canPrepend ? latest : at);
      }
    }
    const kept = keptUntil.size > 0 ? (keptUntil.get(at) ?? -1) : -1;
    if (!canAppend || scoreAt(kept) >= scoreAt(keeping)) keeping = kept;
    // A body never ends in a newline.
    if (lines[at] === "") continue;
    finish(at + 1, keeping, SCORES.keepsBody);
    finish(at + 1, showing, change);
    if (filled !== showing) finish(at + 1, filled, change + (slot.mayVanish ? 0 : SCORES.mayVanish));
  }
}
