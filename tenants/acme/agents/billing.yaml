# yaml-language-server: $schema=../../../schemas/agent.json
description: Answers questions about invoices.
patches:
  - section: constraints
    op: append
    value: "- Quote the invoice number in every reply."
