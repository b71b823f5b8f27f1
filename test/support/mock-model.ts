import { createServer } from "node:http";

/**
 * A local stand-in for the OpenAI and Anthropic HTTP APIs. No model is involved: `respond` scripts every answer.
 *
 *   const mock = await startMockModel(({ system, input }) => (system.includes("pirate") ? "Arr" : `You said ${input}`));
 *   const settings = `providers:\n  default: ${JSON.stringify(mock.provider())}\n`;
 *   ...
 *   await mock.close();
 *
 * `respond` gets `{ api, url, headers, body, system, input, judging, count }` and returns, perhaps in a promise,
 *   a string, or `{ text, toolCalls: [{ name, arguments }], finish, refusal }`   an answer in that API's shape
 *   `{ status, headers, body }`                                                  exactly that response
 *   `{ drop: true }`                                                             a broken connection
 *
 * It runs in the test's process, so start the command under test asynchronously.
 */
export async function startMockModel(respond = () => "OK") {
  const mock = { respond, requests: [], active: 0, mostActive: 0 };
  const server = createServer(async (incoming, outgoing) => {
    const chunks = [];
    for await (const chunk of incoming) chunks.push(chunk);
    const request = readRequest(incoming, JSON.parse(Buffer.concat(chunks).toString()), mock.requests.length + 1);
    mock.requests.push(request);
    mock.mostActive = Math.max(mock.mostActive, ++mock.active);
    const scripted = refusal(request) ?? (await mock.respond(request));
    mock.active--;
    const answer = typeof scripted === "string" ? { text: scripted } : scripted;
    if (answer.drop) return void incoming.socket.destroy();
    const body = answer.status ? (answer.body ?? {}) : SHAPES[request.api](answer);
    outgoing.writeHead(answer.status ?? 200, { "content-type": "application/json", ...answer.headers });
    outgoing.end(typeof body === "string" ? body : JSON.stringify(body));
  });
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const url = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(mock, {
    url,
    /** An entry for `providers` that points here. */
    provider: (more = {}) => ({ type: "openai", base_url: `${url}/v1`, ...more }),
    close: () => new Promise((closed) => server.close(closed).closeAllConnections()),
  });
}

/** What a judge answers. */
export const verdict = (pass, reason = "scripted") => JSON.stringify({ reason, pass, score: pass ? 1 : 0 });

function readRequest({ url, headers }, body, count) {
  const path = url.split("?")[0];
  const api = path.endsWith("/v1/messages") ? "anthropic" : path.endsWith("/chat/completions") ? "openai" : undefined;
  const said = (role) => (body.messages ?? []).filter((message) => message.role === role).map(({ content }) => content);
  const system = body.system ?? said("system").join("\n\n");
  const judging = system.includes('"pass": true or false');
  return { api, url, headers, body, system, input: said("user").at(-1), judging, count };
}

/** The requests that the real APIs are documented to refuse. */
function refusal({ api, headers, body }) {
  const bad = (message, status = 400) => ({ status, body: { error: { type: "invalid_request_error", message } } });
  if (!api) return bad("no such route", 404);
  if (!body.model || !body.messages?.length) return bad("model and messages are required");
  if (body.tools?.length === 0) return bad("tools must not be empty");
  if (api === "openai") return undefined;
  const version = headers["anthropic-version"];
  if (!version || !body.max_tokens) return bad("anthropic-version and max_tokens are required");
  if (body.messages.some(({ role }) => role === "system")) return bad("system is a top-level parameter");
  const removed = version >= "2026-10-21" && ["temperature", "top_p", "top_k"].find((name) => name in body);
  return removed ? bad(`${removed} has been removed`) : undefined;
}

const SHAPES = {
  openai: ({ text = null, refusal = null, toolCalls, finish = toolCalls ? "tool_calls" : "stop" }) => ({
    object: "chat.completion",
    choices: [
      {
        index: 0,
        finish_reason: finish,
        message: {
          role: "assistant",
          content: text,
          refusal,
          tool_calls: toolCalls?.map(({ name, arguments: given }, index) => ({
            id: `call_${index}`,
            type: "function",
            function: { name, arguments: typeof given === "string" ? given : JSON.stringify(given) },
          })),
        },
      },
    ],
    usage: { prompt_tokens: 100, completion_tokens: 20, total_tokens: 120 },
  }),
  anthropic: ({ text, toolCalls = [], finish = toolCalls.length > 0 ? "tool_use" : "end_turn" }) => ({
    type: "message",
    role: "assistant",
    content: [
      ...(text === undefined ? [] : [{ type: "text", text }]),
      ...toolCalls.map(({ name, arguments: input }, index) => ({
        type: "tool_use",
        id: `toolu_${index}`,
        name,
        input,
      })),
    ],
    stop_reason: finish,
    usage: { input_tokens: 100, output_tokens: 20 },
  }),
};
