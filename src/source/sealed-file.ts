/** Cache files that carry their own checksum, so that a damaged or outdated one is never believed. */
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { replaceFile } from "./replace-file.ts";
import { userCacheFolder } from "./state.ts";

interface SealedFile {
  /** The content, unless the file is missing, damaged, or was written under another `edition`. */
  read(): Buffer | undefined;
  /** A failure is harmless, and is not reported. */
  write(content: Buffer): void;
}

function digest(...parts: (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  return hash.digest("base64url");
}

function quietly<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The file of that `kind` for `key` in the user's cache; none where caching is off. */
export function sealedFile(kind: string, key: string, edition: string): SealedFile | undefined {
  const folder = userCacheFolder();
  if (folder === undefined) return undefined;
  const file = join(folder, kind, digest(key));
  const sealOf = (content: Buffer): Buffer => Buffer.from(`${digest(edition, content)}\n`);
  return {
    read() {
      const whole = quietly(() => readFileSync(file));
      const content = whole?.subarray(whole.indexOf(10) + 1);
      return content && whole?.subarray(0, whole.length - content.length).equals(sealOf(content)) ? content : undefined;
    },
    write(content) {
      quietly(() => {
        mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
        replaceFile(file, Buffer.concat([sealOf(content), content]), { mode: 0o600 });
      });
    },
  };
}
