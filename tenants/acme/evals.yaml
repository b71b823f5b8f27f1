# yaml-language-server: $schema=../../schemas/evals.json
tests:
  - description: speaks for Acme
    assert:
      - { type: contains, value: "assistant for {{ tenant.company }}", target: prompt, section: role }
      - { type: not-icontains, value: the company, target: prompt, section: role }
  - description: states the 60-day refund window
    assert:
      - { type: contains, value: 60 days after delivery, target: prompt }
