# yaml-language-server: $schema=../../schemas/patches.json
tenant_id: initech
base_prompt: customer_support_agent@v23
patches:
  - section: tone
    op: replace
    value: |
      Write like a colleague on the help desk: relaxed, technical and brief.
      Put commands and settings in code blocks.
    reason: Initech's customers are developers.
