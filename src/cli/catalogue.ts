/** Every command. Each is defined in `commands/<name>.ts`, which is loaded only when it is run. */
export interface CommandEntry {
  name: string;
  group: string;
  summary: string;
  example: string;
}

const GROUPS: Readonly<Record<string, readonly (readonly [name: string, summary: string, example: string])[]>> = {
  Start: [
    ["init", "Make a small working registry", "init --ci github"],
    ["import", "Turn an existing prompt into a base", "import support.md --name support"],
    ["adopt", "Turn per-customer copies into patches", "adopt support_*.md -p support"],
    ["hook", "Install or remove the pre-commit hook", "hook install"],
    ["completion", "Print a shell's completion script", "completion bash"],
  ],
  Read: [
    ["list", "Show the prompts, and who customises what", "list"],
    ["resolve", "Print a tenant's effective prompt", "resolve acme"],
    ["render", "Print it with its variables filled in", "render acme --var customer_name=Sam"],
    ["diff", "Compare tenants, or prompts across time", "diff --from main"],
    ["blame", "Show where each line comes from", "blame acme"],
  ],
  Check: [
    ["lint", "Check locks, references and content", "lint --staged"],
    ["eval", "Run each tenant's cases", "eval acme"],
    ["gate", "Judge a change: lint, reach and evals", "gate --base origin/main"],
    ["audit", "Find dead, stale and repeated patches", "audit --fix"],
  ],
  Change: [
    ["upgrade", "Move tenants to a new major line", "upgrade support --to v24"],
    ["variant", "Make a tenant's patches a named base", "variant acme --name formal"],
    ["fork", "Give a tenant its own copy", "fork acme"],
    ["restore", "Return a tenant to the base", "restore acme --as-patches"],
    ["notify", "Tell the tenants that a change leaves behind", "notify --from HEAD~1"],
    ["archive", "Stop serving a prompt", "archive support"],
    ["activate", "Serve a prompt again", "activate support"],
  ],
  History: [
    ["log", "List the versions of a base or a tenant", "log acme"],
    ["show", "Print the prompt behind a trace's hash", "show 5de068497004"],
    ["rollback", "Restore an earlier version, as a new change", "rollback acme --to 3"],
    [
      "correct",
      "Make a user's correction a tenant's case",
      'correct 5de068497004 --tenant acme --input "Refund?" --contains "60 days"',
    ],
  ],
  Ship: [
    ["publish", "Freeze the draft as a version", "publish support"],
    ["rollout", "Move a version towards all traffic", "rollout status"],
    ["experiment", "Compare versions or features", "experiment list"],
    ["build", "Write a bundle for the runtime", "build -o bundle.json"],
  ],
  Run: [
    ["serve", "Serve the HTTP API and the console", "serve --port 4000"],
    ["token", "Create, list and revoke access tokens", "token create --name ci --role viewer"],
    ["mcp", "Serve agents over MCP on stdio", "mcp"],
  ],
};

export const COMMANDS: readonly CommandEntry[] = Object.entries(GROUPS).flatMap(([group, commands]) =>
  commands.map(([name, summary, example]) => ({ name, group, summary, example: `prompt ${example}` })),
);
