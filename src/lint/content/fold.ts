/** Undoes the disguises that leave a text readable to a model: full-width forms, accents, look-alikes, invisible characters. */

/** A text in another spelling. */
export interface Folded {
  text: string;
  /** Where the character at `index` stood in the original. */
  origin(index: number): number;
}

/** Anything but printable ASCII, newlines and tabs. */
export const UNUSUAL = /[^\n\t -~]/;

const VANISHING = /[\p{M}\p{Default_Ignorable_Code_Point}\p{Cf}\p{Cc}]/gu;
const LINE_BREAK = /[\r\v\f\u0085\u2028\u2029]/;
/** Cyrillic, Greek and other letters, each followed by the Latin one that it looks like. */
const LOOK_ALIKES =
  "аaеeоoрpсcуyхxіiјjѕsԁdһhԛqԝwАAВBЕEКKМMНHОOРPСCТTХXІIЈJЅSοoνvιiαaρpυuΑAΒBΕEΖZΗHΙIΚKΜMΝNΟOΡPΤTΥYΧXıiɡg’'";
const known = new Map([...LOOK_ALIKES.matchAll(/(.)(.)/g)].map(([, from = "", to = ""]) => [from, to]));

function foldCharacter(character: string): string {
  let folded = known.get(character);
  if (folded === undefined) {
    const bare = LINE_BREAK.test(character) ? "\n" : character.normalize("NFKD").replace(VANISHING, "");
    // A few ligatures expand to whole phrases, which could multiply a large text.
    folded = bare.length > 4 ? character : (known.get(bare) ?? bare);
    known.set(character, folded);
  }
  return folded;
}

export function asWritten(text: string): Folded {
  return { text, origin: (index) => index };
}

/** With each accent joined to its letter: editors and systems differ in how they store one. */
export function composed(text: string): Folded {
  return UNUSUAL.test(text)
    ? rewritten(asWritten(text), /\P{M}\p{M}{1,8}/gu, (found) => found.normalize())
    : asWritten(text);
}

export function undisguised(text: string): Folded {
  return UNUSUAL.test(text) ? rewritten(asWritten(text), /[^\n\t -~]/gu, foldCharacter) : asWritten(text);
}

/** The same, with each run of white space as one space. */
export function onOneLine(text: string): Folded {
  return rewritten(undisguised(text), /\s{2,}|[^\S ]/g, () => " ");
}

function rewritten(source: Folded, pattern: RegExp, replace: (found: string) => string): Folded {
  // Most texts match no rule, so the way back is worked out only when it is asked for.
  let origins: number[] | undefined;
  const trace = (): number[] => {
    const traced: number[] = [];
    let position = 0;
    for (const { 0: found, index } of source.text.matchAll(pattern)) {
      while (position < index) traced.push(position++);
      for (let count = replace(found).length; count > 0; count--) traced.push(index);
      position += found.length;
    }
    while (position < source.text.length) traced.push(position++);
    return traced;
  };
  return {
    text: source.text.replace(pattern, replace),
    origin(index) {
      origins ??= trace();
      return source.origin(origins[index] ?? source.text.length);
    },
  };
}
