tests:
  - file://cases.csv
  - description: the agent names itself
    agent: billing
    assert: [{ type: contains, value: Nørth Billing, target: prompt }]
