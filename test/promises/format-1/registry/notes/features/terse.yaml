patches: [{ section: task, op: append, value: One line only. }]
