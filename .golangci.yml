version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - gocritic
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    errcheck:
      # The commands' own output: there is nowhere to report that it failed.
      exclude-functions: [fmt.Fprintf, fmt.Fprintln, fmt.Fprint]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
