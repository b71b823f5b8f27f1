# yaml-language-server: $schema=../../../.promptpatch/schemas/version.json
version: 1.0.2
base_sha: bd0be6a24a180a1ce030d36ca59dd22cef9b6fddda24484cc04cf765d6188a9b
parent: 1.0.1
author: Fixture <fixture@example.com>
published_at: "2026-12-21T10:29:08.897Z"
changelog: Reword
evals_sha: c43268f226cf69185b15b9392d39286dc062737edad31a324977c29848d5f438
content_sha: 36bab2a2b11e611bf7e69cc04d9b0c71407f83c5eefda579015ba2e8b9f386bc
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
    answer: { role: assistant, gap: 0, text: Je regarde. }
    chat: { messages_from: history }
features:
  "spoken":
    description: For calls.
    patches: [{ section: rules, op: append, value: "- Spell out numbers." }]
