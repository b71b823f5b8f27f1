export { type BlamedLine, blame } from "./blame.ts";
export { commitAt } from "./commits.ts";
export { changesCsv, toCsv } from "./csv.ts";
export { type Change, type ChangeType, type LogQuery, readLog } from "./log.ts";
export { planRollback, planStatus, type RollbackPlan, type RollbackRequest } from "./rollback.ts";
export { withoutSensitiveText } from "./sensitive.ts";
export { findServed, type Lookup, type Served, type ServedJson, servedJson, type Where } from "./show.ts";
