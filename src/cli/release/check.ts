/** `rollout check`, which a schedule runs unattended. */
import { PromptpatchError } from "../../core/errors.ts";
import { printableLine } from "../../core/printable.ts";
import type { Snapshot } from "../../load/snapshot.ts";
import { type CheckPlan, type GateContext, planCheck } from "../../release/index.ts";
import { runPlan } from "../run-plan.ts";
import { openWorkspace } from "../workspace.ts";
import { healthText } from "./reports.ts";
import { chosenPrompt, type GateFlags, gateContext } from "./shared.ts";

type Check = Omit<CheckPlan, "decision"> & { prompt: string; decision: CheckPlan["decision"] | "error" };

export async function checkCanaries(argument: string | undefined, flags: GateFlags): Promise<void> {
  const workspace = await openWorkspace();
  const { snapshot } = workspace;
  const context = await gateContext(workspace, flags);
  const checks: Check[] = [];
  if (argument ?? flags.prompt) {
    const { prompt } = chosenPrompt(workspace, argument, flags);
    checks.push({ prompt, ...(await planCheck(snapshot, { prompt }, context)) });
  } else {
    for (const prompt of snapshot.promptNames().filter((name) => snapshot.prompt(name)?.release))
      checks.push(await checkApart(snapshot, prompt, context));
  }

  const acting = checks.filter(({ writes }) => writes.length > 0);
  const messages = acting.map(({ message }) => message);
  const plan = {
    message: (acting.length > 1 ? [`Act on ${acting.length} canaries`, ...messages] : messages).join("\n\n"),
    writes: acting.flatMap(({ writes }) => writes),
  };
  const prompts = checks.map(({ message: _message, writes: _writes, ...rest }) => rest);
  const text = checks.map(checkText).join("\n\n") || "No prompt has a canary.";
  await runPlan(workspace, plan, flags, { text, json: { prompts } });
  if (checks.some(({ decision }) => decision === "error")) process.exitCode = 2;
  else if (checks.some(({ decision }) => decision === "rollback")) process.exitCode = 1;
}

/** One prompt's broken file must not keep another's bad canary in service. */
async function checkApart(snapshot: Snapshot, prompt: string, context: GateContext): Promise<Check> {
  try {
    return { prompt, ...(await planCheck(snapshot, { prompt }, context)) };
  } catch (thrown) {
    if (!(thrown instanceof PromptpatchError)) throw thrown;
    const summary = `${prompt} could not be checked. ${thrown.message}`;
    return { prompt, decision: "error", summary, notes: [thrown.hint], message: "", writes: [] };
  }
}

function checkText({ prompt, decision, summary, health, message, writes, notes }: Check): string {
  const held = decision === "hold" ? [`Hold ${prompt}.`] : [];
  const said = [summary, ...(writes.length > 0 ? [`${message.split("\n")[0]}.`] : held), ...notes];
  return [...(health ? [healthText(health)] : []), ...said.map(printableLine)].join("\n");
}
