/** Every hash in a history, with where to resolve it again. It is kept in the user's cache, and grows with the history. */
import type { Request } from "../core/resolve.ts";
import { LOADER_HASH } from "../load/generated/validators.js";
import { type Repo, tryGit } from "../source/git.ts";
import { sealedFile } from "../source/sealed-file.ts";
import type { Candidate } from "./candidates.ts";
import { type Commit, isShallow } from "./commits.ts";
import { isServedFile } from "./replay.ts";
import { type ScanOptions, scanHistory } from "./scan.ts";

export interface HashIndex {
  tip?: string;
  /** Parents before children. */
  commits: string[];
  /** JSON of whose hash it is and the request that gives it. */
  requests: string[];
  /** A line for each version of a file that a commit wrote: its path, the start of its object id, and that commit's number. */
  writers: string;
  /** For each hash: its first 8 bytes, its commit's number and its request's. */
  records: Buffer;
}

export interface Sighting {
  /** The first 16 characters. */
  sha: string;
  commit: string;
  tenant?: string;
  request: Request;
}

const RECORD = 16;
/** Raise it when what the scan lists changes. */
const EDITION = 1;
const EMPTY: HashIndex = { commits: [], requests: [], writers: "", records: Buffer.alloc(0) };

/** The index of all tenants without hints, from the cache where it can be. */
export async function cachedIndex(repo: Repo, tip: string): Promise<HashIndex> {
  const file = sealedFile("hashes", `${repo.top}\0${repo.prefix}`, `${EDITION} ${LOADER_HASH}`);
  const content = file?.read();
  const end = content?.indexOf(10) ?? 0;
  const stored: HashIndex = content
    ? { ...JSON.parse(content.toString("utf8", 0, end)), records: content.subarray(end + 1) }
    : EMPTY;
  if (stored.tip === tip) return stored;

  const isBehind = stored.tip && (await tryGit(repo, ["merge-base", "--is-ancestor", stored.tip, tip])).status === 0;
  const index = await extendIndex(repo, tip, isBehind ? stored : EMPTY);
  // Deepening a shallow clone adds history without moving the tip.
  if (file && !(await isShallow(repo))) {
    file.write(Buffer.concat([Buffer.from(`${JSON.stringify({ ...index, records: undefined })}\n`), index.records]));
  }
  return index;
}

export async function extendIndex(repo: Repo, tip: string, old = EMPTY, options: ScanOptions = {}): Promise<HashIndex> {
  const requests = new Map(old.requests.map((json, number) => [json, number]));
  const numbers = new WeakMap<Candidate, number>();
  const spans: { commit: Commit; start: number }[] = [];
  let records = Buffer.alloc(1024 * RECORD);
  let length = 0;

  const commits = await scanHistory(repo, tip, { ...options, since: old.tip }, (sha, commit, candidate, tenant) => {
    let number = numbers.get(candidate);
    if (number === undefined) {
      const json = JSON.stringify({ tenant, request: candidate.request });
      number = requests.get(json) ?? requests.size;
      requests.set(json, number);
      numbers.set(candidate, number);
    }
    if (spans.at(-1)?.commit !== commit) spans.push({ commit, start: length });
    if (length === records.length) records = Buffer.concat([records], length * 2);
    records.write(sha, length, 8, "hex");
    records.writeUInt32BE(number, length + 12);
    length += RECORD;
  });

  const order = new Map(commits.map((commit, position) => [commit, old.commits.length + position]));
  for (const [position, { commit, start }] of spans.entries()) {
    const end = spans[position + 1]?.start ?? length;
    for (let at = start; at < end; at += RECORD) records.writeUInt32BE(order.get(commit) ?? 0, at + 8);
  }
  const writers = commits.flatMap((commit) =>
    commit.files.flatMap(({ path, after }) => {
      const mark = commit.parents.length > 1 ? "m" : "";
      return after && isServedFile(path) ? `\n${writerKey(path, after.oid)}${order.get(commit)}${mark}` : [];
    }),
  );
  return {
    tip,
    commits: [...old.commits, ...commits.map(({ id }) => id)],
    requests: [...requests.keys()],
    writers: old.writers + writers.join(""),
    records: Buffer.concat([old.records, records.subarray(0, length)]),
  };
}

function writerKey(path: string, oid: string): string {
  return `${path} ${oid.slice(0, 12)} `;
}

/** The hashes that start with `prefix`, in the order in which they were seen. */
export function sightings({ records, commits, requests }: HashIndex, prefix: string): Sighting[] {
  const start = prefix.slice(0, 16);
  const bytes = Buffer.from(start, "hex");
  const found: Sighting[] = [];
  for (let at = records.indexOf(bytes); at !== -1; at = records.indexOf(bytes, at + 1)) {
    const sha = at % RECORD === 0 ? records.toString("hex", at, at + 8) : "";
    if (!sha.startsWith(start)) continue;
    const whose = JSON.parse(requests[records.readUInt32BE(at + 12)] ?? "") as Pick<Sighting, "tenant" | "request">;
    found.push({ sha, commit: commits[records.readUInt32BE(at + 8)] ?? "", ...whose });
  }
  return found;
}

/** The commit that wrote a file as `commit` has it. A merge counts only if it wrote something new. */
export function writerOf(
  { writers, commits }: HashIndex,
  commit: string,
  path: string,
  oid: string,
): string | undefined {
  const key = `\n${writerKey(path, oid)}`;
  const limit = commits.indexOf(commit);
  const marks = writers
    .split(key)
    .slice(1)
    .map((rest) => /^\d+m?/.exec(rest)?.[0] ?? "");
  const earlier = marks.filter((mark) => Number.parseInt(mark, 10) <= limit);
  const chosen = earlier.findLast((mark) => !mark.endsWith("m")) ?? earlier.at(-1);
  return chosen === undefined ? undefined : commits[Number.parseInt(chosen, 10)];
}
