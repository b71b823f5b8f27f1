extends: desk@v1
patches: [{ section: footer, op: append, value: Yours faithfully. }]
