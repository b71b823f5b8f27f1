#!/usr/bin/env node
// CommonJS, because starting Node's ES module loader would add a third to the time of a short command.
require("../dist/cli/launch.cjs").launch(process.argv.slice(2));
