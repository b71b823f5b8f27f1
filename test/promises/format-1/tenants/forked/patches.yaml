base_prompt: desk@v1
forked_from:
  version: v1
  base_sha: 2beeb14ed17c396e26ace6bfbd0356f99832a13a4b7983670b74077864f9cd2c
patches: [ { section: tone, op: replace, value: "Be warm. Be brief.\nAvoid jargon.\nUse first names.\n", based_on: 7a38f9bf79c2 }, { section: footer, op: replace, value: "", based_on: e3b0c44298fc } ]
