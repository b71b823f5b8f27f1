# yaml-language-server: $schema=../../schemas/evals.json
tests:
  - description: keeps the medical notice
    assert:
      - { type: contains, value: ask a doctor, target: prompt, section: footer }
  - description: replies fit a text message
    assert:
      - { type: contains, value: under 120 words, target: prompt, section: tone }
