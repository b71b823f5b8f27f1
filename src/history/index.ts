export { changesCsv, toCsv } from "./csv.ts";
export { type Change, type LogQuery, readLog } from "./log.ts";
export { planRollback } from "./rollback.ts";
export { withoutSensitiveText } from "./sensitive.ts";
export { findServed, servedJson } from "./show.ts";
