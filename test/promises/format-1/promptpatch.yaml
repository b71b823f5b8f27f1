format: 1
lint:
  max_added_characters: 4000
  rules: { stale-patch: error }
  patterns: [{ id: no-guarantees, pattern: \bguaranteed\b, message: Promise nothing., severity: warning }]
  waivers: [{ rule: no-guarantees, tenant: north, reason: It is in their contract. }]
audit: { max_patches: 20, min_inherited: 0.4, shared_by: 5 }
providers:
  default: { type: exec, command: [cat], files: [promptpatch.yaml] }
  judge: { type: openai, model: judge, base_url: "http://localhost:9/v1", api_key_env: JUDGE_KEY, retries: 0 }
evals: { concurrency: 2, max_calls: 50, repeat: 1, pass_rate: 1 }
rollout:
  gates: { staged: { evals: true, approvals: 0 }, canary: { replay: false } }
  canary: { steps: [10, 50], window: 10m, min_samples: 5, metrics: { error: { better: lower } } }
notify:
  webhook: { url_env: HOOK_URL, secret_env: HOOK_SECRET }
server:
  limits: { requests_per_second: 500 }
