/** The lines that promptpatch keeps in a pre-commit hook, between two marks. */

export interface BlockOptions {
  /** The registry's root from the top of the work tree: `.`, or such as `./prompts`. */
  folder: string;
  /** The command that is installing the hook, for a machine that has it nowhere else. */
  fallback?: readonly string[];
  /** Other repositories run the same file, so the lines act only in one whose config asks for them. */
  isShared: boolean;
}

export const CONFIG_KEY = "promptpatch.hook";
export const KEPT_NAME = "pre-commit.before-promptpatch";
export const NEW_HOOK = "#!/bin/sh\n";
/** Stands in for a hook that cannot take lines of shell. */
export const CHAINING_HOOK = `${NEW_HOOK}kept="$(dirname "$0")/${KEPT_NAME}"\nif [ -x "$kept" ]; then exec "$kept" "$@"; fi\n`;

const SHEBANG = /^#!.*\n?/;
const SHELL = /^#!\s*(?:\S*\/env\s+(?:-S\s+)?|\S*\/)(?:ba|da|k|z|a)?sh(?:\s|$)/;

function quoted(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

function marksOf(folder: string): [start: string, end: string] {
  return [`# >>> promptpatch ${JSON.stringify(folder)}\n`, `# <<< promptpatch ${JSON.stringify(folder)}\n`];
}

function blockOf({ folder, fallback, isShared }: BlockOptions): string {
  const [start, end] = marksOf(folder);
  const lint = `lint --staged -C ${quoted(folder)}`;
  const local = [...new Set([folder, "."])].map((each) => quoted(`${each}/node_modules/.bin/promptpatch`));
  const ways = [
    ...local.map((path) => `[ -x ${path} ]; then ${path} ${lint}`),
    `command -v promptpatch >/dev/null 2>&1; then promptpatch ${lint}`,
    ...(fallback
      ? [
          `${fallback.map((path) => `[ -e ${quoted(path)} ]`).join(" && ")}; then ${fallback.map(quoted).join(" ")} ${lint}`,
        ]
      : []),
  ];
  // A branch may have no registry.
  const exists = `[ -d ${quoted(`${folder}/registry`)} ] || [ -d ${quoted(`${folder}/tenants`)} ]`;
  const isWanted = `git config --local --get-all ${CONFIG_KEY} | grep -qxF -- ${quoted(folder)}`;
  return `${start}if ${isShared ? `${isWanted} && { ${exists}; }` : exists}; then
  if ${ways.join("\n  elif ")}
  else echo "promptpatch is not installed, so the prompts cannot be checked. Install it, or commit with --no-verify." >&2; false
  fi || exit 1
fi
${end}`;
}

/** Git runs a file with no `#!` line by the shell. */
export function isShellScript(text: string): boolean {
  return !/[\0\uFFFD]/.test(text) && (!text.startsWith("#!") || SHELL.test(text));
}

export function withoutBlock(text: string, folder: string): string {
  const [start, end] = marksOf(folder);
  const from = text.indexOf(start);
  const to = from === -1 ? -1 : text.indexOf(end, from);
  return to === -1 ? text : text.slice(0, from) + text.slice(to + end.length);
}

/** The lines go first, because the rest may end in `exec` or `exit`. */
export function withBlock(text: string, options: BlockOptions): string {
  const block = blockOf(options);
  if (text.includes(block)) return text;
  const rest = withoutBlock(text, options.folder);
  const [shebang = ""] = SHEBANG.exec(rest) ?? [];
  return `${shebang}${shebang && !shebang.endsWith("\n") ? "\n" : ""}${block}${rest.slice(shebang.length)}`;
}
