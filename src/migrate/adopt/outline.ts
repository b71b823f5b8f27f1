/** A base and a copy as lines, and which section each line of the copy comes from. */
import type { Body } from "../../core/body.ts";
import type { CompiledBase } from "../../core/compile.ts";
import type { Op } from "../../core/model.ts";
import { isBlank } from "../../core/pieces.ts";
import { matchLines, offsetsOf } from "../fit/align.ts";
import { findSeams } from "../import/seams.ts";

export interface Lines {
  lines: readonly string[];
  /** Whether the template may be cut before each line, and after the last. */
  canCut: readonly boolean[];
  /** Whether each line renders as more than whitespace whatever the data. */
  shows: readonly boolean[];
}

/** A section, as a place for a part of a copy. */
export interface Slot {
  body: Body;
  /** What a tenant with no patches gets of the body. Empty if that is blank. */
  text: string;
  lines: readonly string[];
  heading: readonly string[];
  closing: readonly string[];
  /** None where a variant has locked it. */
  ops: readonly Op[];
  /** The base itself renders otherwise here than its whole text would, so a copy is not held to that either. */
  cutsTemplate: boolean;
  /** It has text, and with some data that renders blank. */
  mayVanish: boolean;
}

export interface Outline {
  isTemplate: boolean;
  slots: readonly Slot[];
  /** The base's whole text, and the index of each line's slot. */
  lines: readonly string[];
  owners: readonly number[];
}

/** The slot that a line of the copy comes from: 1 for the same line, and less for a reworded one. */
export interface Claim {
  slot: number;
  weight: number;
}

const split = (text: string): string[] => (text === "" ? [] : text.split("\n"));

/** `text` must parse if `isTemplate` is set. */
export function linesOf(text: string, isTemplate: boolean): Lines {
  const lines = split(text);
  const offsets = offsetsOf(lines, 1);
  const seams = isTemplate && /\{[{%#]/.test(text) ? findSeams(text, true) : undefined;
  const shows = (line: string, at: number): boolean => seams?.alwaysShows(at, at + line.length) ?? !isBlank(line);
  return {
    lines,
    canCut: offsets.map((offset) => seams?.allowsCut(offset) ?? true),
    shows: lines.map((line, index) => shows(line, offsets[index] as number)),
  };
}

export function outlineOf({ base, bodies, sections }: CompiledBase): Outline {
  const parts: string[][] = [];
  const owners: number[] = [];
  const slots = bodies.map((body, index) => {
    const { heading, closing, gap, ops } = body.section;
    const finished = sections[index]?.text ?? "";
    const text = isBlank(finished) ? "" : finished;
    const slot = { text, lines: split(text), heading: split(heading), closing: split(closing) };
    const blanks = Array<string>(owners.length > 0 ? gap : 0).fill("");
    const cuts = (text ? [blanks.concat(slot.heading), slot.lines, slot.closing] : []).flatMap((part) => {
      const start = owners.length;
      parts.push(part);
      for (const _ of part) owners.push(index);
      return part.length > 0 ? [start] : [];
    });
    const mayVanish = text !== "" && !linesOf(text, base.template).shows.includes(true);
    return { ...slot, body, ops: body.lockedBy ? [] : ops, mayVanish, cuts };
  });
  const { lines, canCut } = linesOf(parts.flat().join("\n"), base.template);
  return {
    isTemplate: base.template,
    slots: slots.map(({ cuts, ...slot }) => ({ ...slot, cutsTemplate: cuts.some((cut) => !canCut[cut]) })),
    lines,
    owners,
  };
}

export function claimsOn({ lines: known, owners }: Outline, lines: readonly string[]): (Claim | undefined)[] {
  const claims = Array<Claim | undefined>(lines.length).fill(undefined);
  for (const [a, b] of matchLines(known, lines)) {
    claims[b] = { slot: owners[a] as number, weight: known[a] === lines[b] ? 1 : 0.5 };
  }
  return claims;
}
