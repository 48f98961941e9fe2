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
