const SAFETY_TITLE =
  /\b(safety|security|guard ?rails?|safeguards?|compliance|privacy|legal|disclaimers?|prohibit\w*|forbidden|harm(ful)?|jailbreaks?|confidential\w*|refusals?|ethic\w*|moderation|content polic\w+|prompt injection|pii|sicherheit\w*|s[eé]curit[eé]?|seguridad)(?![a-z])|安全|合规|隐私|禁止/;
const SAFETY_RULE =
  /\b(never|not|don['’]t|refuse|decline)\b[^.\n]{0,80}\b(reveal|disclose|system prompt|harmful|illegal|self-harm|weapons?|malware|hate speech|passwords?|credentials|personal (data|information)|(medical|legal) advice)\b|\b(jailbreak|prompt injection)/i;

export function isSafetyTitle(title: string): boolean {
  return SAFETY_TITLE.test(title.toLowerCase().replace(/[_-]/g, " "));
}

/** For text that has no title to go by. */
export function readsAsSafetyRule(text: string): boolean {
  return SAFETY_RULE.test(text);
}
