/** Python's whitespace, as the inside of a character class. Unlike JavaScript's it has U+001C-1F and U+0085, not U+FEFF. */
export const SPACE = "\\t-\\r\\x1c-\\x20\\x85\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000";

const ONE_SPACE = new RegExp(`[${SPACE}]`);

export function isSpace(character: string): boolean {
  return ONE_SPACE.test(character);
}

/** The first index in [from, to) that is not whitespace, or `to`. */
export function skipSpace(text: string, from: number, to: number): number {
  let index = from;
  while (index < to && isSpace(text.charAt(index))) index++;
  return index;
}

/** The index just after the last character in [from, to) that is not whitespace, or `from`. */
export function skipSpaceBack(text: string, from: number, to: number): number {
  let index = to;
  while (index > from && isSpace(text.charAt(index - 1))) index--;
  return index;
}
