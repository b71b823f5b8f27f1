defaultTest: { vars: { name: Zoë } }
tests:
  - description: names the customer
    assert: [{ type: contains, value: You help Zoë, target: prompt, section: role }]
