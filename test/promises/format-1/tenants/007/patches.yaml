base_prompt: formal@v1
patches: [{ section: tone, op: append, value: no }]
