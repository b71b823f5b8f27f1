/** `promptpatch/tokenizer`: apart from the rest because its vocabulary is 2 MB and slow to load. */
import { countTokens as count } from "gpt-tokenizer/encoding/o200k_base";

/** A marker such as `<|endoftext|>` in a prompt is text like any other. */
const AS_TEXT = { disallowedSpecial: new Set<string>() };
/** Merging takes quadratic time in the length of an unbroken run, so very long ones are counted in pieces. */
const LONG_RUN = /(?<!\S)\S{1024,}|(?<!\s)\s{1024,}/gu;

/** The number of tokens in `text`, by OpenAI's o200k_base encoding. */
export function countTokens(text: string): number {
  let total = 0;
  let position = 0;
  for (const run of text.matchAll(LONG_RUN)) {
    total += count(text.slice(position, run.index), AS_TEXT);
    for (const [piece] of run[0].matchAll(/.{1,512}/gsu)) total += count(piece, AS_TEXT);
    position = run.index + run[0].length;
  }
  return total + count(text.slice(position), AS_TEXT);
}
