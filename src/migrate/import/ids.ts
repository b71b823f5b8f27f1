const MAX_WORDS = 5;
const MAX_LENGTH = 40;
const FILLERS = new Set(
  "a an and are as at be by for from if in is it of on or that the this to will with you your".split(" "),
);

function wordsOf(text: string): string[] {
  const plain = text
    .slice(0, 300)
    .replace(/\{%.*?%\}|\{#.*?#\}|\]\([^)]*\)/gs, " ")
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f'’]/g, "")
    .replaceAll("ß", "ss");
  // An id that began with its number would go stale when sections move.
  return plain.replace(/^[^a-z]+/, "").match(/[a-z0-9]+/g) ?? [];
}

/** A readable id from a title or from a paragraph's first words; empty where they have no Latin letters. */
export function slugOf(text: string, isTitle: boolean): string {
  const words = wordsOf(text);
  const telling = isTitle && words.length <= MAX_WORDS ? words : words.filter((word) => !FILLERS.has(word));
  const kept = telling.slice(0, isTitle ? MAX_WORDS : 3);
  while (kept.length > 1 && kept.join("_").length > MAX_LENGTH) kept.pop();
  return kept.join("_").slice(0, MAX_LENGTH);
}

/** Gives each repeat a number: `example`, `example_2`. */
export function uniqueIds(wanted: readonly string[]): string[] {
  const taken = new Set<string>();
  return wanted.map((slug, index) => {
    const stem = slug || `section_${index + 1}`;
    let id = stem;
    for (let count = 2; taken.has(id); count++) id = `${stem}_${count}`;
    taken.add(id);
    return id;
  });
}
