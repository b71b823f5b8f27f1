#!/usr/bin/env node
// CommonJS, because starting Node's ES module loader would add a third to the time of a short command.
require("node:module").enableCompileCache?.();
require("../dist/cli/main.cjs").main(process.argv.slice(2));
