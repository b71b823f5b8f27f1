# yaml-language-server: $schema=../../schemas/tenant.json
variables:
  company: Initech Cloud
  refund_days: 14
contacts:
  - { email: ops@initech.example, role: superuser }
