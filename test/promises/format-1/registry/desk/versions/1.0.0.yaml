# yaml-language-server: $schema=../../../.promptpatch/schemas/version.json
version: 1.0.0
base_sha: 2beeb14ed17c396e26ace6bfbd0356f99832a13a4b7983670b74077864f9cd2c
author: Fixture <fixture@example.com>
published_at: "2026-12-21T10:28:37.867Z"
evals_sha: c43268f226cf69185b15b9392d39286dc062737edad31a324977c29848d5f438
content_sha: f695145e28626173fd3b228c7e1be7dcbb6bb75ed88cda33a5f8782f6b4528ac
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
        - Hand over when unsure.
    footer: { ops: [append, replace], heading: "## Footer" }
    example: { role: user, text: Où est ma commande ? }
    answer: { role: assistant, gap: 0, text: Je vérifie. }
    chat: { messages_from: history }
features:
  "spoken":
    description: For calls.
    patches: [{ section: rules, op: append, value: "- Spell out numbers." }]
