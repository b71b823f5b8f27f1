/** What the front and the worker say to each other. */
import type { Prompt, Tenant } from "../core/model.ts";
import type { ServerPart } from "../load/settings/server.ts";
import type { Answer, Asked } from "./api/route.ts";
import type { ApiOptions } from "./options.ts";

/** The files that changed, already parsed. */
export interface Contents {
  type: "contents";
  commit: string | undefined;
  /** Set where a shared file changed. */
  shared?: { prompts: ReadonlyMap<string, Prompt>; settings: ServerPart["server"] };
  /** The tenants that changed, `undefined` for one that is gone; with `whole`, all that there are. */
  tenants: ReadonlyMap<string, Tenant | undefined>;
  whole: boolean;
}

export type ToWorker =
  { type: "start"; options: ApiOptions } | { type: "call"; id: number; route: string; asked: Asked } | { type: "stop" };

export type ToFront =
  | Contents
  | { type: "synced"; ok: boolean }
  | { type: "ready" }
  | { type: "failed"; code: string; message: string; hint: string }
  | { type: "answer"; id: number; answer: Answer };
