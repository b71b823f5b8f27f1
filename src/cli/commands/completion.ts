import { Argument, type Command, Option } from "commander";
import { completions } from "../complete.ts";
import { print } from "../output.ts";

/** Each script asks the command itself, so it never goes out of date. */
const SCRIPTS = {
  bash: `_promptpatch() {
  local IFS=$'\\n'
  COMPREPLY=($("$1" completion bash --words -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _promptpatch prompt promptpatch`,
  zsh: `_promptpatch() {
  local -a offered
  offered=(\${(f)"$(command \${words[1]} completion zsh --words -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( \${#offered} )); then compadd -a offered; else _files; fi
}
compdef _promptpatch prompt promptpatch`,
  fish: `function __promptpatch
  set -l words (commandline -opc)
  set -l typed (commandline -ct)
  set -l offered (command $words[1] completion fish --words -- $words[2..] "$typed" 2>/dev/null)
  string join \\n -- $offered
  test (count $offered) -gt 0; or __fish_complete_path "$typed"
end
complete -c prompt -c promptpatch -f -a '(__promptpatch)'`,
};

const HELP = `
Add one of these to your shell's start-up file:
  eval "$(promptpatch completion bash)"
  eval "$(promptpatch completion zsh)"
  promptpatch completion fish | source`;

export default function define(command: Command): void {
  command
    .addArgument(new Argument("<shell>").choices(Object.keys(SCRIPTS)))
    .addOption(new Option("--words").hideHelp())
    .allowExcessArguments()
    .addHelpText("after", HELP)
    .action(async (shell: keyof typeof SCRIPTS, flags: { words?: boolean }) => {
      const lines = flags.words ? await completions(command.args.slice(1)) : [SCRIPTS[shell]];
      if (lines.length > 0) print(lines.join("\n"));
    });
}
