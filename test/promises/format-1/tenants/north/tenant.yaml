variables: { days: 60, company: Nørth }
contacts: [{ email: dpo@north.example, role: dpo }]
