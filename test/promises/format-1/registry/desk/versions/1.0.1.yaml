# yaml-language-server: $schema=../../../.promptpatch/schemas/version.json
version: 1.0.1
base_sha: c922d3dd0be6869f44a517777f797abbe911a836668dca08e824aeb612f9d3d6
parent: 1.0.0
author: Fixture <fixture@example.com>
published_at: "2026-12-21T10:28:42.131Z"
changelog: Reword
evals_sha: c43268f226cf69185b15b9392d39286dc062737edad31a324977c29848d5f438
content_sha: b66d6565abbe0014f0adddcdb85e34fbf971e56403b840c89bc7dbdf12e16bee
base:
  description: Every key of a base.
  category: support
  tags: [frozen]
  model: { id: small, temperature: 0.2 }
  budget: 4000
  tools:
    - { name: find_order, parameters: { type: object, properties: { "2": { type: string }, "1": { type: string } } } }
  output_schema: { type: object, required: [reply] }
  variables:
    name: { type: string, default: friend }
    history: { type: array, default: [] }
  tenant_variables:
    company: { type: string, default: the shop }
    days: { type: integer, default: 30 }
  sections:
    role:
      patchable: false
      required: true
      text: You help {{ name }} on behalf of {{ tenant.company }}.
    tone:
      patchable: true
      renamed_from: [voice]
      heading: <tone>
      closing: </tone>
      description: The voice.
      text: |
        Be warm. Be brief.
        Avoid jargon.
    rules:
      ops: [append, prepend, inject]
      heading: "## Rules"
      gap: 2
      text: |
        - Refunds last {{ tenant.days }} days.
        {{ merge_point("extra") }}
        - Hand over if unsure.
    footer: { ops: [append, replace], heading: "## Footer" }
    example: { role: user, text: Où est ma commande ? }
    answer: { role: assistant, gap: 0, text: Je vérifie. }
    chat: { messages_from: history }
features:
  "spoken":
    description: For calls.
    patches: [{ section: rules, op: append, value: "- Spell out numbers." }]
