import { defineConfig } from "vitest/config";

// Many tests start real processes, and CI machines are small.
const patience = { testTimeout: 600_000, hookTimeout: 600_000, globalSetup: "test/support/setup.ts" };

export default defineConfig({
  test: {
    // .ci/run counts from this file.
    ...(process.env.TEST_REPORT && { reporters: ["default", ["json", { outputFile: process.env.TEST_REPORT }]] }),
    projects: [
      { test: { ...patience, name: "default", include: ["test/**/*.test.ts"], exclude: ["**/*.ci.test.ts"] } },
      // These need more than Node and git (PostgreSQL, Chromium, Jinja2, outside data): see .ci/run.
      { test: { ...patience, name: "ci", include: ["test/**/*.ci.test.ts"] } },
    ],
  },
});
