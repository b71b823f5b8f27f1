# yaml-language-server: $schema=../../.promptpatch/schemas/release.json
versions:
  - version: 1.0.0
    state: retired
    history:
      - to: default
        at: 2026-12-21T10:28:37.867Z
        by: Fixture <fixture@example.com>
      - to: retired
        at: 2026-12-21T10:29:03.058Z
        by: Fixture <fixture@example.com>
        reason: 1.0.1 became the default.
  - version: 1.0.1
    state: default
    last_known_good: true
    history:
      - to: draft
        at: 2026-12-21T10:28:42.131Z
        by: Fixture <fixture@example.com>
      - to: staged
        at: 2026-12-21T10:28:47.263Z
        by: Fixture <fixture@example.com>
        gates:
          - gate: evals
            status: passed
            summary: 13 passed, 0 failed, 0 errors, 0 skipped.
      - to: shadow
        at: 2026-12-21T10:28:53.526Z
        by: Fixture <fixture@example.com>
      - to: canary
        at: 2026-12-21T10:28:57.930Z
        by: Fixture <fixture@example.com>
        percent: 50
        tenants:
          - "007"
      - to: default
        at: 2026-12-21T10:29:03.058Z
        by: Fixture <fixture@example.com>
        gates:
          - gate: health
            status: failed
            summary: "error: no outcomes in a finished window yet."
        override:
          reason: No traffic yet
          gates:
            - health
  - version: 1.0.2
    state: canary
    percent: 50
    tenants:
      - "007"
    history:
      - to: draft
        at: 2026-12-21T10:29:08.897Z
        by: Fixture <fixture@example.com>
      - to: staged
        at: 2026-12-21T10:29:15.551Z
        by: Fixture <fixture@example.com>
        gates:
          - gate: evals
            status: passed
            summary: 13 passed, 0 failed, 0 errors, 0 skipped.
      - to: shadow
        at: 2026-12-21T10:29:21.349Z
        by: Fixture <fixture@example.com>
      - to: canary
        at: 2026-12-21T10:29:27.319Z
        by: Fixture <fixture@example.com>
        percent: 50
        tenants:
          - "007"
