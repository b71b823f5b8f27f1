variables: { company: Nørth Billing }
patches: [{ section: rules, op: append, value: "- Quote the invoice." }]
