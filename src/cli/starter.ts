/** The files that `init` writes. Their names are ones that a team's own prompts and tenants will not want. */
import { schemaComment } from "../change/editor-schemas.ts";
import type { Write } from "../change/plan.ts";

const SETTINGS = `format: 1

# To check a model's replies as well as the prompt's text, name a provider:
# providers:
#   default: { type: openai, api_key_env: OPENAI_API_KEY }
`;

const BASE = `description: A sample. Delete this folder and tenants/demo once you have your own.
model: { id: gpt-4o-mini }
sections:
  role:
    patchable: false # locked: no tenant can change it
    text: You answer customers' questions about their orders.
  tone:
    patchable: true
    heading: "## Tone"
    text: Be friendly. Keep replies short.
  rules:
    ops: [append] # tenants can add rules, and cannot remove any
    heading: "## Rules"
    text: |
      - Never ask for a password.
`;

const PATCHES = `base_prompt: demo_agent@v1
patches:
  - section: tone
    op: replace
    find: Be friendly.
    value: Be formal.
  - section: rules
    op: append
    value: |
      - Quote prices in euros.
`;

function oneCase(description: string, text: string): string {
  return `tests:
  - description: ${description}
    assert:
      - { type: contains, value: ${text}, target: prompt }
`;
}

function file(name: string, path: string, text: string): Write {
  return { path, text: schemaComment({ name }, path) + text };
}

export const SETTINGS_FILE = file("settings", "promptpatch.yaml", SETTINGS);

export const SAMPLE_FILES: readonly Write[] = [
  file("base", "registry/demo_agent/v1.yaml", BASE),
  file("evals", "registry/demo_agent/evals.yaml", oneCase("keeps the password rule", "Never ask for a password")),
  file("patches", "tenants/demo/patches.yaml", PATCHES),
  file("evals", "tenants/demo/evals.yaml", oneCase("keeps replies short", "Keep replies short")),
];
