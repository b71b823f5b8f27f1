# yaml-language-server: $schema=../../schemas/evals.json
tests:
  - description: stays formal
    assert:
      - { type: contains, value: Be formal, target: prompt, section: tone }
      - { type: not-icontains, value: warm, target: prompt, section: tone }
  - description: states the 60-day refund window
    assert:
      - { type: contains, value: 60 days after delivery, target: prompt }
