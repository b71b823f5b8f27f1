import { Chalk, type ChalkInstance } from "chalk";
import { isTerminal } from "./output.ts";

/** Colour on a terminal, unless `NO_COLOR` is set; elsewhere only with `FORCE_COLOR`. */
export function colours(stream: "stdout" | "stderr"): ChalkInstance {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const wanted = FORCE_COLOR ? !["0", "false"].includes(FORCE_COLOR) : TERM !== "dumb" && isTerminal(stream);
  return new Chalk({ level: wanted && !NO_COLOR ? 1 : 0 });
}
