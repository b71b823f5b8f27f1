import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { exampleRepo, withCommandOnPath } from "../support/project.ts";

/** Each loads the script as its start-up file would, and prints what it offers for the line in $LINE. */
const SHELLS = {
  bash: `eval "$(promptpatch completion bash)"; read -ra COMP_WORDS <<<"$LINE"; [[ $LINE == *" " ]] && COMP_WORDS+=("")
    COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _promptpatch promptpatch; printf '%s\\n' "\${COMPREPLY[@]}"`,
  zsh: `autoload -U compinit; compinit -u -D; eval "$(promptpatch completion zsh)"; compadd() { print -l -- \${(P)2} }; _files() { }
    words=("\${(@s: :)LINE}"); CURRENT=$#words; $_comps[promptpatch]`,
  fish: "promptpatch completion fish | source; complete -C $LINE",
};

test.each(Object.keys(SHELLS))("%s completes commands, flags, tenants and prompts", (shell) => {
  const project = exampleRepo();
  const offered = (line) => {
    const env = withCommandOnPath({ LINE: `promptpatch ${line}`, HOME: project.dir });
    return execFileSync(shell, ["-c", SHELLS[shell]], { cwd: project.dir, env, encoding: "utf8" })
      .trim()
      .split("\n")
      .sort();
  };
  expect(offered("res")).toEqual(["resolve", "restore"]);
  expect(offered("resolve ")).toEqual(["acme", "globex", "initech"]);
  expect(offered("resolve --json -p cus")).toEqual(["customer_support_agent"]);
  expect(offered("resolve --fe")).toEqual(["--feature"]);
  expect(offered("render acme --agent ")).toEqual(["billing"]);
  expect(offered("rollout sta")).toEqual(["status"]);
  expect(offered("log --format c")).toEqual(["csv"]);
});
