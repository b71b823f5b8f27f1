export { type Adoption, type AdoptPlan, type AdoptRequest, planAdopt } from "./adopt/plan.ts";
export { smallestPatches } from "./fit/smallest.ts";
export { type Fork, type ForkEdit, type ForkPlan, type ForkRequest, planFork, planForkEdit } from "./fork.ts";
export { type Delivery, type DeliveryOptions, deliverNotices } from "./notify/deliver.ts";
export { type MissedSection, type Notice, type NoticeOptions, noticesBetween } from "./notify/notices.ts";
export { planRestore, type RestorePlan, type RestoreRequest } from "./restore.ts";
export { type Move, planUpgrade, type UpgradePlan, type UpgradeRequest } from "./upgrade.ts";
export { planVariant, type VariantPlan, type VariantRequest } from "./variant.ts";
