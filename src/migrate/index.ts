export { type ForkPlan, planFork, planForkEdit } from "./fork.ts";
export { deliverNotices } from "./notify/deliver.ts";
export { noticesBetween } from "./notify/notices.ts";
export { planRestore, type RestorePlan } from "./restore.ts";
