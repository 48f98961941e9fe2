db: postgres://localhost/app
listen: 127.0.0.1:6543
http: ":9187"
poll_interval: 500ms
batch_rows: 1,000
scan_interval: 5m
workers: 3
max_lag: 1m
port:
  tls_cert: server.crt
  tls_key: /keys/server.key
  allow_plaintext: true
  allow_trust: yes
  max_connections: 10
  max_message_bytes: 4096
  auth_timeout: 5s

samples:
  - name: '"By.Route"'
    table: Sales.Flights
    group_by:
      - origin, destination
      - date_trunc('month', departed)
    size: 30000
    strategy: congress
    layout: integrated
    maintenance: manual
    columns: [delay, no, 007]
    key: id
    seed: -7
    one_pass: true
    refresh_every: 1h
    max_backlog: 1_000_000
    capture: row
    measures: [delay]
    moments: [distance]
    outliers: off
    time: departed
    totals:
      - origin, departed by day
      - departed by hour
    reserve: 5%
    units: [tail_number:2%]
    joins: [airports AS o ON o.iata = origin]
    groupings: [origin: 3, ()]
    prefer:
      - o.State = 'GA': 5
    ranges:
      - distance: ..500, 500.. = 2
    recency: "departed: 90 days"
    weights: [length(origin)]

views:
  - name: Delays
    sql: |
      SELECT origin, avg(delay) AS mean
      FROM sales.flights GROUP BY origin
    confidence: 99%
    bound: normal
    sample: '"By.Route"'
    rewrite: integrated
    totals: false
