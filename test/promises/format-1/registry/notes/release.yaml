# yaml-language-server: $schema=../../.promptpatch/schemas/release.json
versions: []
experiments:
  - id: terse
    state: running
    metric: liked
    better: higher
    arms:
      - name: control
        weight: 50
      - name: terse
        weight: 50
        feature: terse
    history:
      - to: draft
        at: 2026-12-21T10:29:33.057Z
        by: Fixture <fixture@example.com>
      - to: running
        at: 2026-12-21T10:29:40.200Z
        by: Fixture <fixture@example.com>
