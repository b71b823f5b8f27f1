import type { JsonSchema } from "../../core/data.ts";
import { matching, record, text, whole } from "../schema.ts";

export interface WebhookSettings {
  url?: string;
  url_env?: string;
  secret_env: string;
  retries?: number;
  timeout_seconds?: number;
}

export interface NotifyPart {
  notify?: { webhook?: WebhookSettings };
}

const webhook = record(
  "Where notices are posted, signed as Standard Webhooks does.",
  {
    url: matching("The address.", "https?://\\S+", "Write an address such as https://hooks.example.com/prompts."),
    url_env: text("The name of an environment variable that holds the address. It takes the place of `url`."),
    secret_env: matching(
      "The name of the environment variable that holds the signing secret.",
      "(?!whsec_)[A-Za-z_][A-Za-z0-9_]*",
      "Write the variable's name, such as WEBHOOK_SECRET, and keep the secret itself out of git.",
    ),
    retries: whole("Further attempts after a failure; 3 by default.", 0, 10),
    timeout_seconds: {
      type: "number",
      description: "For each attempt; 15 by default.",
      exclusiveMinimum: 0,
      maximum: 300,
    },
  },
  ["secret_env"],
);

export const notifyPart: Record<keyof NotifyPart, JsonSchema> = {
  notify: record("Notices to the tenants that a base change leaves behind.", {
    webhook: { ...webhook, if: { required: ["url_env"] }, else: { required: ["url"] } },
  }),
};
