# yaml-language-server: $schema=../../schemas/tenant.json
variables:
  company: Acme Tools
  refund_days: 60
contacts:
  - { email: admin@acme.example, role: admin }
