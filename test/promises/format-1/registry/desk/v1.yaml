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
