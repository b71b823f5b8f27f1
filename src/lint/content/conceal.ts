/** Keeps secrets out of findings, which end up in logs and pull requests. */
import type { Diagnostic } from "../../core/diagnostic.ts";
import { tryDecode } from "../../source/decode.ts";
import type { Source } from "../../source/source.ts";
import { undisguised } from "./fold.ts";
import type { ContentRule } from "./rules.ts";

/** A message that shares this many characters in a row with a secret gives some of it away. */
const TELLING = 8;

/**
 * Any finding can show a secret: in its excerpt, or quoted and cut short in its message. So in a file that holds
 * one, no finding has an excerpt. `flagged` are the files where one was found only in the result.
 */
export function concealSecrets(
  source: Source,
  located: readonly Diagnostic[],
  rules: readonly ContentRule[],
  flagged: ReadonlySet<string | undefined>,
): Diagnostic[] {
  const secretRules = rules.filter(({ isSecret }) => isSecret);
  const byFile = new Map<string, string[]>();
  const secretsIn = (file: string): string[] => {
    const bytes = source.read(file);
    const decoded = bytes && tryDecode(bytes, file);
    const written = typeof decoded === "string" ? decoded : Buffer.from(bytes ?? []).toString("latin1");
    const { text } = undisguised(written);
    return secretRules.flatMap((rule) => rule.find(text).map((range) => text.slice(...range)));
  };
  return located.map((diagnostic) => {
    const { file, message, hint } = diagnostic;
    if (file === undefined) return diagnostic;
    const secrets = byFile.get(file) ?? secretsIn(file);
    byFile.set(file, secrets);
    if (secrets.length === 0 && !flagged.has(file)) return diagnostic;
    // Empty rather than missing, or it would be looked up again when the finding is shown.
    const bare = { ...diagnostic, excerpt: "" };
    if (secretRules.some(({ code }) => code === diagnostic.code)) return bare;
    return { ...bare, message: masked(message, secrets), hint: masked(hint, secrets) };
  });
}

function masked(text: string, secrets: readonly string[]): string {
  const tells = (word: string): boolean => {
    for (let start = 0; start + TELLING <= word.length; start++) {
      if (secrets.some((secret) => secret.includes(word.slice(start, start + TELLING)))) return true;
    }
    return secrets.some((secret) => word.includes(secret));
  };
  return text.replace(/[^\s"]+/g, (word) => (tells(undisguised(word).text) ? "[secret]" : word));
}
