import { once } from "node:events";
import { createServer } from "node:http";
import { Webhook } from "standardwebhooks";
import { expect, onTestFinished, test } from "vitest";
import { recipientsOf } from "../../src/migrate/notify/notices.ts";
import { exampleRepo } from "../support/project.ts";

const BASE = "registry/customer_support_agent/v23.yaml";
const secretOf = (byte) => `whsec_${Buffer.alloc(32, byte).toString("base64")}`;
const SECRET = secretOf(1);
const NOTIFY = ["notify", "--from", "HEAD"];

/** A local receiver. `answer` gets the request's number, and gives a status and headers, or nothing to hang. */
async function receiver(answer = () => [204]) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({
      url: request.url,
      headers: request.headers,
      body: Buffer.concat(await request.toArray()).toString(),
    });
    const reply = answer(requests.length);
    if (reply) response.writeHead(...reply).end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { requests, url: `http://127.0.0.1:${server.address().port}/hook` };
}

/** The base's tone has changed, which initech replaces. */
function changed(webhook) {
  const project = exampleRepo().edit(BASE, "120 words.", "90 wörter.");
  return webhook
    ? project.write({ "promptpatch.yaml": { notify: { webhook: { secret_env: "HOOK", ...webhook } } } })
    : project;
}
const send = (project, args = [], secret = SECRET) => project.runAsync([...NOTIFY, ...args], { env: { HOOK: secret } });

test("tells data protection officers, else superusers, else admins", () => {
  const contacts = ["admin", "Super User", "DPO", "sales"].map((role, index) => ({
    role,
    email: `${index}@a.example`,
  }));
  const told = (count) => recipientsOf(contacts.slice(0, count)).map(({ role }) => role);
  expect([4, 2, 1, 0].map(told)).toEqual([["DPO"], ["Super User"], ["admin"], []]);
});

test("finds the forked, the masked and the pinned, and no tenant that gets the change", () => {
  const project = exampleRepo();
  project.run(["fork", "globex"]);
  project.write({
    "registry/customer_support_agent/v22.yaml": project.read(BASE),
    "tenants/hooli/patches.yaml": { base_prompt: "customer_support_agent@v22", patches: [] },
  });
  project.commit();
  expect(project.run(NOTIFY)).toMatchObject({ status: 0, stdout: "", stderr: "No tenant is left behind.\n" });
  project.edit(BASE, "120 words", "90 words");
  expect(project.run([...NOTIFY, "--json"]).json().notices).toMatchObject([
    {
      tenant: "globex",
      recipients: [{ email: "privacy@globex.example" }],
      sections: [{ section: "tone", reason: "forked" }],
    },
    { tenant: "hooli", recipients: [], sections: [{ reason: "pinned" }] },
    { tenant: "initech", recipients: [{ role: "superuser" }], sections: [{ reason: "masked" }] },
  ]);
  expect(project.run([...NOTIFY, "--tenant", "globex"]).stdout).toMatch(
    /^To: privacy@globex.example$.*\+ Keep replies under 90/ms,
  );
});

test("says so where a broken file may hide a notice, and keeps a sensitive prompt's text to itself", () => {
  const broken = changed().edit("tenants/initech/patches.yaml", "patches:", "patches: [");
  expect(broken.run(NOTIFY)).toMatchObject({ status: 1, stderr: expect.stringContaining("Notices may be missing") });
  const { stdout } = changed()
    .edit(BASE, "budget:", "sensitive: true\nbudget:")
    .run([...NOTIFY, "--json"]);
  expect(stdout).toContain("initech");
  expect(stdout).not.toMatch(/wörter|colleague/);
});

test("the real standardwebhooks package accepts a delivery under each secret, and nothing else", async () => {
  const { url, requests } = await receiver();
  const project = changed({ url });
  await send(project, ["--dry-run"]);
  expect(requests).toEqual([]);
  expect((await send(project, [], `${SECRET} ${secretOf(2)}`)).stderr).toContain("1 notice: 1 delivered.");
  const [{ body, headers }] = requests;
  for (const secret of [SECRET, secretOf(2)]) {
    const event = { type: "tenant.left_behind", data: { id: headers["webhook-id"], tenant: "initech" } };
    expect(new Webhook(secret).verify(body, headers)).toMatchObject(event);
  }
  expect(() => new Webhook(secretOf(3)).verify(body, headers)).toThrow(/signature/);
  expect(() => new Webhook(SECRET).verify(body.replace("90", "91"), headers)).toThrow(/signature/);
  expect(body).not.toMatch(/acme|globex/i);
});

test("a failed delivery is retried under the same id", async () => {
  const { url, requests } = await receiver((count) => (count < 3 ? [503, { "retry-after": "0" }] : [200]));
  expect((await send(changed({ url }), ["--json"])).json().deliveries).toMatchObject([
    { delivered: true, attempts: 3 },
  ]);
  expect(new Set(requests.map(({ body, headers }) => new Webhook(SECRET).verify(body, headers).data.id)).size).toBe(1);
});

test.each([
  ["an error", () => [500, { "retry-after": "0" }], SECRET, "after 2 attempts: HTTP 500"],
  ["a receiver that is gone", () => [410], SECRET, "after 1 attempt: HTTP 410"],
  ["a redirect", () => [307, { location: "/other", "retry-after": "0" }], SECRET, "HTTP 307"],
  ["no answer", () => undefined, SECRET, "no answer within"],
  ["no secret", () => [200], "", "HOOK is not set"],
  ["a short secret", () => [200], "whsec_c2hvcnQ=", "at least 24 bytes"],
])("%s is reported, and blocks nothing", async (name, answer, secret, said) => {
  const { url, requests } = await receiver(answer);
  const result = await send(changed({ url, retries: 1, timeout_seconds: name === "no answer" ? 0.2 : 15 }), [], secret);
  expect(result).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("initech"),
    stderr: expect.stringContaining(said),
  });
  expect(requests.filter((request) => request.url !== "/hook")).toEqual([]);
  expect(result.output).not.toContain(url);
});
