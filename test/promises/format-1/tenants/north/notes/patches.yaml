patches: [{ section: task, op: append, value: "In Danish: {% not a tag %}" }]
