tenant_id: north
base_prompt: desk@v1
patches:
  - { section: voice, op: replace, find: Be warm., value: Be formal., reason: House style. }
  - { section: tone, op: redact, value: Avoid jargon. }
  - { section: rules, op: inject, at: extra, value: "- Delivery is guaranteed." }
  - { section: rules, op: prepend, value: "- Greet first.", versions: ">=1.0.1" }
  - { section: footer, op: replace, value: 1.10, lock: true }
