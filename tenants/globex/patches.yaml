# yaml-language-server: $schema=../../schemas/patches.json
tenant_id: globex
base_prompt: customer_support_agent@v23
patches:
  - section: constraints
    op: append
    value: "- Never suggest a dose. Pass questions about medicines to a pharmacist."
  - section: footer
    op: append
    value: Add "This is not medical advice; ask a doctor or pharmacist." to any reply about health.
    reason: Required of a licensed pharmacy.
