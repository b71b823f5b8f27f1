# yaml-language-server: $schema=../../schemas/tenant.json
variables:
  company: Globex Pharmacy
contacts:
  - { email: privacy@globex.example, role: dpo }
