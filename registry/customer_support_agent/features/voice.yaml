# yaml-language-server: $schema=../../../schemas/feature.json
description: For replies that are read aloud.
patches:
  - section: constraints
    op: append
    value: "- Your reply is spoken, so use no lists, links or symbols."
