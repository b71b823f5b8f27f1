status: archived
sections:
  task: { patchable: true, text: Write a note. }
