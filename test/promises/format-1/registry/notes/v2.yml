template: false
sensitive: true
sections:
  task: { patchable: true, text: 'Write {"note": "{{ literal }}"}.' }
