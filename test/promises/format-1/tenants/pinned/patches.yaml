base_prompt: desk@1.0.0
patches: []
