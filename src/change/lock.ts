import { linkSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { ConflictError } from "../core/errors.ts";

const PATIENCE_MS = 30_000;
/** Whether a process on another machine, or in another container, is alive cannot be asked. */
const FOREIGN_LOCK_LIFE_MS = 300_000;
let attempts = 0;

/** Runs `action` while no other process holds the lock `file`. A lock whose holder has died is taken over. */
export async function withLock<T>(file: string, action: () => T | Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!tryLock(file)) {
    // Clearing is itself done under a lock, or one waiter could clear the lock that another has just taken.
    if (isAbandoned(file) && (tryLock(`${file}.clear`) || isAbandoned(`${file}.clear`))) {
      if (isAbandoned(file)) rmSync(file, { force: true });
      rmSync(`${file}.clear`, { force: true });
    } else if (Date.now() > deadline) {
      throw new ConflictError("locked", "Another command is writing here.", `Try again, or remove ${file} if none is.`);
    } else await sleep(10 + Math.random() * 20);
  }
  try {
    return await action();
  } finally {
    rmSync(file, { force: true });
  }
}

/** Linking makes the lock appear whole, with its holder's name already in it. */
function tryLock(file: string): boolean {
  const claim = `${file}.${process.pid}.${attempts++}`;
  try {
    writeFileSync(claim, `${process.pid} ${hostname()}`);
    linkSync(claim, file);
    return true;
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw thrown;
  } finally {
    rmSync(claim, { force: true });
  }
}

function isAbandoned(file: string): boolean {
  try {
    const [pid, host] = readFileSync(file, "utf8").split(" ");
    if (host !== hostname()) return Date.now() - statSync(file).mtimeMs > FOREIGN_LOCK_LIFE_MS;
    process.kill(Number(pid), 0);
    return false;
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === "ESRCH";
  }
}
