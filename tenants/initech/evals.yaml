# yaml-language-server: $schema=../../schemas/evals.json
tests:
  - description: asks for code blocks
    assert:
      - { type: contains, value: code blocks, target: prompt, section: tone }
