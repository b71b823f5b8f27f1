import { spawn } from "node:child_process";
import { createHash, type Hash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { isObject, parseJson } from "../../core/plain.ts";
import type { ProviderSettings } from "../../load/settings/evals.ts";
import { RunError } from "../error.ts";
import { chooseModel, usageOf } from "./model.ts";
import { type Answer, type Environment, MAX_REPLY_BYTES, type Provider } from "./types.ts";

/** A team's own command: it reads the request as JSON and prints the reply. */
export function execProvider(settings: ProviderSettings, env: Environment, root: string): Provider {
  const { command = [], files = [], output = "text" } = settings;
  const program = JSON.stringify([command, output, hashFiles(root, files)]);
  return (request) => {
    const { id, parameters } = chooseModel(settings, request);
    const input = JSON.stringify({
      model: id,
      parameters,
      messages: request.messages,
      tools: request.tools,
      output_schema: request.outputSchema,
      context: settings.context ? request.context : undefined,
    });
    return {
      identity: `${program}\n${input}`,
      // With no declared files, nothing would tell us that the program has changed.
      cacheable: files.length > 0,
      async attempt(signal) {
        const printed = await run(command, `${input}\n`, { cwd: root, env }, signal);
        if (printed.trim() === "") throw new RunError("provider-reply", "the command printed no reply");
        return output === "json" ? readJson(printed) : { text: printed.replace(/\r?\n$/, "") };
      },
    };
  };
}

function hashFiles(root: string, files: readonly string[]): string {
  const add = (hash: Hash, path: string): Hash => {
    const full = resolve(root, path);
    if (statSync(full).isDirectory()) {
      return readdirSync(full)
        .sort()
        .reduce((so, name) => add(so, `${path}/${name}`), hash);
    }
    const bytes = readFileSync(full);
    return hash.update(`${path}\0${bytes.length}\0`).update(bytes);
  };
  try {
    return files.reduce(add, createHash("sha256")).digest("hex");
  } catch (error) {
    const message = `cannot read the provider's \`files\`, which are paths from the registry's root: ${(error as Error).message}`;
    throw new RunError("provider-settings", message, { fatal: true });
  }
}

function run(
  command: string | readonly string[],
  input: string,
  place: { cwd: string; env: Environment },
  signal: AbortSignal,
): Promise<string> {
  return new Promise((done, fail) => {
    const [program = "", ...args] = typeof command === "string" ? [command] : command;
    // In a process group of its own, so that a time-out also ends whatever the command started.
    const detached = process.platform !== "win32";
    const child = spawn(program, args, { ...place, shell: typeof command === "string", detached });
    const stop = (reason: unknown): void => {
      try {
        if (child.pid) process.kill(detached ? -child.pid : child.pid, "SIGKILL");
      } catch {
        // It has ended already.
      }
      fail(reason);
    };
    signal.addEventListener("abort", () => stop(signal.reason), { once: true });
    const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => {
      const chunks: Buffer[] = [];
      let size = 0;
      stream.on("data", (chunk: Buffer) => {
        size += chunk.length;
        if (size <= MAX_REPLY_BYTES) chunks.push(chunk);
        else stop(new RunError("provider-reply", "the command's output is over the limit of 8 MiB"));
      });
      return () => new TextDecoder().decode(Buffer.concat(chunks));
    }) as [() => string, () => string];
    child.on("error", (error) => {
      fail(new RunError("provider-settings", `cannot start the provider's command: ${error.message}`, { fatal: true }));
    });
    child.on("close", (status, killedBy) => {
      if (status === 0) return done(stdout());
      const lastWords = stderr().trim().split("\n").slice(-8).join("\n");
      const message = `the command ended with ${killedBy ?? `status ${status}`}${lastWords && `: ${lastWords}`}`;
      fail(new RunError("provider-error", message, { transient: true }));
    });
    // A command may answer without reading its input.
    child.stdin.on("error", () => {});
    child.stdin.end(input);
  });
}

function readJson(printed: string): Answer {
  const parsed = parseJson(printed);
  const {
    text,
    tool_calls: calls = [],
    finish_reason: finish,
    usage,
    error,
  } = isObject(parsed) ? parsed : ({} as Record<string, unknown>);
  if (error) throw new RunError("provider-error", `the command reported an error: ${JSON.stringify(error)}`);
  const named = Array.isArray(calls) && calls.every((call) => typeof call?.name === "string");
  if (!named || (typeof text !== "string" && calls.length === 0)) {
    const shape = '{"text": "...", "tool_calls": [{"name": "...", "arguments": {}}]}';
    throw new RunError("provider-reply", `with \`output: json\` the command must print ${shape}, not: ${printed}`);
  }
  return {
    text: typeof text === "string" ? text : "",
    tool_calls:
      calls.length > 0 ? calls.map((call) => ({ name: call.name, arguments: call.arguments ?? {} })) : undefined,
    finish_reason: typeof finish === "string" ? finish : undefined,
    usage: isObject(usage) ? usageOf(usage.input_tokens, usage.output_tokens) : undefined,
  };
}
