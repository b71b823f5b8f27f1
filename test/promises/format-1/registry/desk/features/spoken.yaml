description: For calls.
patches: [{ section: rules, op: append, value: "- Spell out numbers." }]
