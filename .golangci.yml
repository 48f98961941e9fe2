version: "2"

run:
  timeout: 10m
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - forcetypeassert
    - funlen
    - gocognit
    - gocritic
    - gosec
    - intrange
    - misspell
    - modernize
    - nilerr
    - noctx
    - nolintlint
    - predeclared
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # The layers of docs/architecture.md. Each rule guards one package against the files below it.
      # Tests may import anything.
      rules:
        bottom:
          files:
            - "**/internal/{text,alloc,guard}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/pg
              desc: text, alloc and guard know no database
            - pkg: congressd/sql
              desc: text, alloc and guard know no database
            - pkg: congressd/migrations
              desc: text, alloc and guard know no database
        sample:
          files:
            - "!$test"
            - "!**/{internal/sample,internal/maint,internal/serve,internal/cli,internal/bench,cmd}/**"
          deny:
            - pkg: congressd/internal/sample
              desc: only maint and the layers above it may use sample
        query:
          files:
            - "!$test"
            - "!**/{internal/query,internal/maint,internal/serve,internal/cli,internal/bench,cmd}/**"
          deny:
            - pkg: congressd/internal/query
              desc: only maint and the layers above it may use query
        maint:
          files:
            - "!$test"
            - "!**/{internal/maint,internal/serve,internal/cli,internal/bench,cmd}/**"
          deny:
            - pkg: congressd/internal/maint
              desc: only serve and the layers above it may use maint
        serve:
          files:
            - "!$test"
            - "!**/{internal/serve,internal/cli,internal/bench,cmd}/**"
          deny:
            - pkg: congressd/internal/serve
              desc: only cli, bench and cmd may use serve
        cli:
          files:
            - "!$test"
            - "!**/{internal/cli,internal/bench,cmd}/**"
          deny:
            - pkg: congressd/internal/cli
              desc: only bench and cmd may use cli
        bench:
          files:
            - "!$test"
            - "!**/{internal/bench,cmd}/**"
          deny:
            - pkg: congressd/internal/bench
              desc: only cmd may use bench
        testdb:
          files:
            - "!$test"
            - "!**/{internal/testdb}/**"
          deny:
            - pkg: congressd/internal/testdb
              desc: only tests may use testdb

        # Inside internal/query, from the bottom: sqltree, estimate/aggregate, analyze, units, plan,
        # estimate, rewrite, resolve, query itself, view.
        query-aggregate:
          files:
            - "**/internal/query/sqltree/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/estimate/aggregate
              desc: aggregate is a later step of the query path
        query-analyze:
          files:
            - "**/internal/query/{sqltree,estimate/aggregate}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/analyze
              desc: analyze is a later step of the query path
        query-units:
          files:
            - "**/internal/query/{sqltree,estimate/aggregate,analyze}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/units
              desc: units is a later step of the query path
        query-plan:
          files:
            - "**/internal/query/{sqltree,estimate/aggregate,analyze,units}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/plan
              desc: plan is a later step of the query path
        query-estimate:
          files:
            - "**/internal/query/{sqltree,estimate/aggregate,analyze,units,plan}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/estimate$
              desc: estimate is a later step of the query path
        query-rewrite:
          files:
            - "**/internal/query/{sqltree,analyze,units,plan,estimate}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/rewrite
              desc: rewrite is a later step of the query path
        query-resolve:
          files:
            - "**/internal/query/{sqltree,analyze,units,plan,estimate,rewrite,cells}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/resolve
              desc: resolve is a later step of the query path
        query-itself:
          files:
            - "**/internal/query/{sqltree,analyze,units,plan,estimate,rewrite,cells,resolve}/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query$
              desc: package query runs the steps, which must not use it
        query-view:
          files:
            - "**/internal/query/**"
            - "!**/internal/query/view/**"
            - "!$test"
          deny:
            - pkg: congressd/internal/query/view
              desc: view is built on package query
        query-offline:
          files:
            - "**/internal/query/{sqltree,analyze,units,plan,estimate,rewrite,cells}/**"
            - "!$test"
          deny:
            - pkg: github.com/jackc/pgx/v5$
              desc: the steps from sqltree to rewrite use no connection
            - pkg: github.com/jackc/pgx/v5/pgconn
              desc: the steps from sqltree to rewrite use no connection
            - pkg: github.com/jackc/pgx/v5/pgxpool
              desc: the steps from sqltree to rewrite use no connection
    errcheck:
      exclude-functions:
        # Nothing useful can be done when a terminal or a finished connection fails.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - (*github.com/jackc/pgx/v5.Conn).Close
        - (*github.com/jackc/pgx/v5/pgconn.PgConn).Close
        - (net.Conn).Close
        - (*os.File).Close
        - (*os.Root).Close
        - (*congressd/internal/pg/localpg.Server).Close
        # Its result is the expected error, for tests that want a closer look.
        - (*congressd/internal/testdb.DB).Fails
    exhaustive:
      default-signifies-exhaustive: true
    funlen:
      lines: 80
      statements: 50
    gocognit:
      min-complexity: 25
    gosec:
      excludes:
        - G104 # errcheck covers unchecked errors.
        - G115 # Counts and protocol lengths are converted throughout, within known ranges.
        - G204 # Running PostgreSQL's programs from a discovered path is the job.
        - G304 # So is reading the files that the user names.
        - G404 # Sampling and jitter need seeded generators, not secret ones.
        - G702 # As G204.
        - G703 # As G304.
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Tables of cases are long, and tests make throwaway files and passwords.
      - path: _test\.go
        linters: [funlen, gosec]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [congressd]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
