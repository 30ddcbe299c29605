version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errchkjson
    - errorlint
    - gocritic
    - gocyclo
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        # A bufio.Writer keeps its first error, which the final Flush reports.
        - (*bufio.Writer).Write
        - (*bufio.Writer).WriteByte
        - (*bufio.Writer).WriteString
    gocyclo:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # These are deprecated for other programs only.
      - path: pkg/formats/container/
        text: SA1019.*(Become|WillDigest)
      # Fixtures read as a little language of their own.
      - path: _test\.go
        text: dot.imports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
