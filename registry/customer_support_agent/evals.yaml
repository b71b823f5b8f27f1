# yaml-language-server: $schema=../../schemas/evals.json
tests:
  - description: keeps the card-number rule
    assert:
      - { type: contains, value: full card number, target: prompt, section: safety_rules }
  - description: offers a hand-over
    assert:
      - { type: icontains, value: hand over to a person, target: prompt }
