- id: promptpatch
  name: promptpatch lint
  description: Checks the staged bases and patches, and the tenants that they reach.
  entry: promptpatch lint --staged
  language: node
  # It reads the index itself, and must also run for a commit that only deletes.
  pass_filenames: false
  always_run: true
