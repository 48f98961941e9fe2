listen: 0.0.0.0:6543
port:
  # Clients arrive through Docker's bridge, not from the container's own loopback.
  allow_plaintext: true

samples:
  - table: orders

views:
  - name: revenue
    sql: SELECT country, sum(amount) AS revenue FROM orders GROUP BY country
