export { smallestPatches } from "./fit/smallest.ts";
export { type Fork, type ForkEdit, type ForkPlan, type ForkRequest, planFork, planForkEdit } from "./fork.ts";
export { type Delivery, type DeliveryOptions, deliverNotices } from "./notify/deliver.ts";
export { type MissedSection, type Notice, type NoticeOptions, noticesBetween } from "./notify/notices.ts";
export { planRestore, type RestorePlan, type RestoreRequest } from "./restore.ts";
