import { renameSync } from "node:fs";
import { folder } from "../support/project.ts";
import { serve } from "../support/server.ts";

/** Pushes a project to a new bare repository, its `origin`. */
export function bareRemote(project) {
  const remote = folder();
  remote.git("init", "-q", "--bare", "-b", "main");
  project.git("remote", "add", "origin", remote.dir);
  project.git("push", "-qu", "origin", "main");
  return {
    ...remote,
    away: () => renameSync(remote.dir, `${remote.dir}-away`),
    back: () => renameSync(`${remote.dir}-away`, remote.dir),
    /** A server with no checkout. Give it the `home` of an earlier one to start that again. */
    async replica(flags = [], { home = folder(), ...options } = {}) {
      return { ...(await serve(home, ["--remote", remote.dir, ...flags], options)), home };
    },
  };
}
