// Preloaded into the command. FAULT="kill 3" ends it, and FAULT="full 3" fills the disk, at its third change to a file.
const fs = require("node:fs");

const [kind, count] = process.env.FAULT.split(" ");
let left = Number(count);
// Nearly all of a command's writes copy the schemas, which are no user's work; one of those is enough.
const counts = (path) => !/schemas\/(?!base)/.test(path);

for (const name of kind === "full" ? ["writeFileSync"] : ["writeFileSync", "renameSync"]) {
  const real = fs[name];
  fs[name] = (path, second, ...rest) => {
    if (left > 0 && (!counts(path) || --left > 0)) return real(path, second, ...rest);
    if (name === "writeFileSync") real(path, second.slice(0, second.length >> 1));
    if (kind === "kill") process.kill(process.pid, "SIGKILL");
    throw Object.assign(new Error(`ENOSPC: no space left on device, write '${path}'`), {
      code: "ENOSPC",
      syscall: "write",
    });
  };
}
