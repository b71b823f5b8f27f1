import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { exampleRepo } from "../support/project.ts";
import { serve } from "../support/server.ts";
import { BASE, button, confirm, link, PATIENCE, PROMPT, region, review, save, textOf, useBrowser } from "./browser.ts";
import { outcomes, report } from "./world.ts";

const visit = useBrowser();

async function start(hash, project = exampleRepo()) {
  const server = await serve(project);
  const admin = await server.as("platform-admin");
  const served = async (tenant) => (await admin.get(`/tenants/${tenant}/prompts/${PROMPT}`)).body;
  return { project, server, admin, served, page: await visit(server, admin, hash) };
}

test("the printed link signs a newcomer in once, and signing out ends the session", async () => {
  const server = await serve(exampleRepo());
  const hash = /#\/sign-in\S+/.exec(server.stdout())[0];
  const page = await visit(server, undefined, hash);
  await link(page, "acme").waitFor();
  expect(page.url()).toBe(`${server.url}/#/tenants`);
  expect(await page.evaluate(() => document.cookie)).toBe("");
  await textOf((await visit(server, undefined, hash)).getByRole("alert")).toContain("That link has been used");

  const cookies = await page.context().cookies();
  await button(page, "Sign out").click();
  await page.getByLabel("Access token").waitFor();
  await page.context().addCookies(cookies);
  await page.reload();
  await page.getByLabel("Access token").waitFor();
});

test("support goes from a hash to the change, and rolls it back with one click", async () => {
  const project = exampleRepo();
  project
    .edit("tenants/acme/patches.yaml", "- no worries", "- no worries\n      - refund")
    .commit("Stop mentioning refunds");
  const { page, served } = await start("#/lookup", project);
  const bad = await served("acme");

  await page.getByLabel("Effective SHA").fill(`prompt.effective_sha="${bad.effective_sha}"`);
  await textOf(region(page, "The prompt that ran")).toBe(bad.text);
  expect(await region(page, "What ran").innerText()).toMatch(
    /Acme Tools[\s\S]*Stop mentioning refunds[\s\S]*Test Author/,
  );
  await link(page, "See the change").click();
  const change = region(page, "The chosen change");
  await textOf(change.locator("td.added").first()).toBe("- refund");
  await button(change, /Roll back to version 1/).click();
  await textOf(change).toContain("Roll back to version 1\n");
  expect((await served("acme")).text).toBe(bad.text.replace("\n- refund", ""));

  await change.getByLabel("Compared with").selectOption({ label: "Version 1: Start" });
  await textOf(change).toContain("The prompt is the same in both.");
  await page.reload();
  await textOf(change).toContain("The prompt is the same in both.");
  await page.evaluate(() => location.assign("#/lookup/0123456789ab"));
  await page.getByText("No prompt has the hash").waitFor();
});

test("an experiment is created, started and promoted", async () => {
  const { page, admin, served } = await start("#/experiments");
  await button(page, "New experiment").click();
  await page.getByLabel("Name", { exact: true }).fill("spoken");
  await page.getByRole("option", { name: "The feature voice" }).first().waitFor({ state: "attached" });
  await confirm(page, "Create the experiment");
  await button(page, "Start the experiment").click();
  await confirm(page, "Start the experiment");
  await page.getByText("Too early to tell").waitFor();

  await button(page, "Promote an arm").click();
  await button(page.getByRole("dialog"), "Promote an arm").click();
  await page.getByText("A gate blocks this step").waitFor();
  await page.keyboard.press("Escape");

  const shared = { experiment: "spoken", version: "v23", metric: "success" };
  await report(admin, [
    ...outcomes(400, 0.5, { ...shared, arm: "control" }),
    ...outcomes(400, 0.75, { ...shared, arm: "voice" }),
  ]);
  await page.reload();
  await textOf(page.locator("main")).toContain("voice wins: its success is 75%, against 50% for control.");
  await expect.poll(() => page.locator(".chart .band").count(), PATIENCE).toBe(2);
  expect((await served("globex")).text).not.toContain("Your reply is spoken");
  await button(page, "Promote voice").click();
  await confirm(page, "Promote voice");
  await page.getByText("voice was promoted").waitFor();
  expect((await served("globex")).text).toContain("Your reply is spoken");
});

test("a base's edit shows the gate's report first, and survives someone else's", async () => {
  const { project, page, served } = await start(`#/prompts/${PROMPT}`);
  const tone = page.getByLabel("Text of Tone");
  await tone.fill("Be short.");
  let dialog = await review(page);
  expect(await dialog.innerText()).toMatch(/This cannot be saved[\s\S]*"Be warm and direct\." does not occur.*"acme"/);
  await button(dialog, "Back").click();

  await tone.fill("Be warm and direct. Be short: under 120 words.");
  dialog = await review(page, "Shorter");
  expect(await dialog.innerText()).toMatch(/Ready to save[\s\S]*initech replaces the section/);
  project.edit(BASE, "hand over to a person", "hand over to a person at once").commit("Sooner");
  await button(dialog, "Save").click();
  await textOf(page.getByRole("dialog", { name: "Someone else saved first" })).toContain("at once");
  await confirm(page, "Go on editing mine");
  await save(page);
  expect((await served("globex")).text).toMatch(/Be short:[\s\S]*at once/);
  expect(project.git("show", "--format=%s", "--shortstat")).toMatch(
    /^Shorter\s+1 file changed, 1 insertion\(\+\), 3 deletions/,
  );

  await region(page, "Safety rules").getByText("What tenants see and may do").first().click();
  await region(page, "Safety rules").getByLabel("Rewrite").check();
  dialog = await review(page, "Open the safety rules");
  expect(await button(dialog, "Save").isDisabled()).toBe(true);
  await dialog.getByLabel("I mean to loosen these rules").check();
  await confirm(page);
  expect(project.read(BASE)).toMatch(/safety_rules:\s+patchable: true/);
});

test("a feature is made, and a version is published, advanced and withdrawn", async () => {
  const { project, page } = await start(`#/prompts/${PROMPT}/features`);
  await button(page, "New feature").click();
  await page.keyboard.type("vip");
  await confirm(page, "Start writing");
  await page.getByText("Not saved yet").waitFor();
  await button(region(page, "Tone"), "Add at the end").click();
  await page.keyboard.type("Offer a call back.");
  await save(page, "Add vip");
  expect(project.read(`registry/${PROMPT}/features/vip.yaml`)).toContain("Offer a call back.");

  const publish = async (changelog) => {
    await button(page, "Publish the draft").click();
    await page.getByLabel("What changed").fill(changelog);
    await confirm(page, "Publish");
  };
  await link(page, "Rollout").click();
  await publish("As it is");
  await textOf(region(page, "Published versions")).toMatch(/23\.0\.0\s+Default/);
  project.edit(BASE, "then explain", "then explain briefly").commit("Shorter");
  await publish("Shorter");
  await button(page, "Advance to staged").click();
  await confirm(page, "Advance to staged");
  await textOf(region(page, "Version 23.0.1").locator("[aria-current]")).toBe("Staged");
  await button(page, "Withdraw").click();
  await confirm(page, "Withdraw 23.0.1");
  await textOf(region(page, "Published versions")).toMatch(/23\.0\.1\s+Retired/);
});

test("the map draws only the rows in sight, and is searched and filtered from its address", async () => {
  const project = exampleRepo();
  const patches = { base_prompt: `${PROMPT}@v23`, patches: [{ section: "footer", op: "append", value: "Bye." }] };
  for (let index = 0; index < 600; index++) project.write({ [`tenants/shop${1000 + index}/patches.yaml`]: patches });
  project.commit();
  project.edit(BASE, "then explain", "then explain briefly").commit("Shorter");
  const { page } = await start("", project);
  const map = region(page, "Tenants by sections");
  const names = () => expect.poll(() => map.getByRole("link").allInnerTexts(), PATIENCE);
  await names().toContain("acme");
  expect(await map.getByRole("link").count()).toBeLessThan(60);
  await map.evaluate((box) => box.scrollTo(0, box.scrollHeight));
  await names().toContain("shop1599");

  await page.getByLabel("Search tenants").fill("P1234");
  await names().toEqual(["shop1234"]);
  await page.getByLabel("Search tenants").fill("");
  await button(map, /^Tone/).click();
  await names().toEqual(["acme", "initech"]);
  await button(page, /^Behind the base/).click();
  await page.reload();
  await names().toEqual(["initech"]);
});

test("people see only what their role allows", async () => {
  const server = await serve(exampleRepo());
  const places = (page) => page.getByRole("navigation", { name: "Main" }).getByRole("link").allInnerTexts();
  const bound = await visit(server, await server.as("tenant-admin", { tenant: "acme" }), "#/tenants/globex");
  await bound.getByText('This token is bound to the tenant "acme".').waitFor();
  expect(await places(bound)).toEqual(["Your prompt", "Experiments", "Find a prompt", "Audit trail"]);
  await link(bound, "Audit trail").click();
  await textOf(region(bound, "Audit trail")).toContain("Sign-in");
  expect(await bound.locator("main").innerText()).not.toContain("initech");

  const viewer = await visit(server, await server.as("viewer"), "#/tenants/acme");
  await region(viewer, "Tone").waitFor();
  expect(await places(viewer)).not.toContain("Audit trail");
  for (const hash of ["#/tenants/acme", `#/prompts/${PROMPT}`]) {
    await viewer.goto(`${server.url}/${hash}`);
    await textOf(region(viewer, "Live preview")).toContain("Never ask for a password");
    expect(await viewer.locator(".part :is(button, input, textarea):not([readonly], :disabled)").count()).toBe(0);
  }
});

test("the audit trail is filtered and exported, and a server that is away is an error to retry", async () => {
  const project = exampleRepo();
  project.edit("tenants/globex/tenant.yaml", "Globex Pharmacy", "Globex Health").commit("New name");
  const { page } = await start("#/audit", project);
  await textOf(region(page, "Audit trail")).toContain("acme");
  await page.getByLabel("Tenant", { exact: true }).fill("globex");
  await textOf(region(page, "Audit trail")).not.toContain("acme");
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Export CSV").click()]);
  const csv = readFileSync(await download.path(), "utf8");
  expect(csv).toContain("New name");
  expect(csv).not.toContain("acme");

  await page.route("**/api/v1/**", (route) => route.abort());
  await link(page, "Prompts").click();
  await textOf(page.getByRole("alert")).toContain("The server cannot be reached.");
  await page.unrouteAll();
  await button(page, "Try again").click();
  await link(page, "Customer support agent").waitFor();
});

test("a link to a change far back in the history finds it", async () => {
  const project = exampleRepo();
  const first = project.git("rev-parse", "HEAD");
  for (let index = 0; index < 55; index++)
    project.write({ "tenants/acme/tenant.yaml": { variables: { refund_days: index } } }).commit();
  const { page } = await start(`#/tenants/acme/history?at=${first}`, project);
  await textOf(region(page, "The chosen change")).toMatch(/^Start/);
});
