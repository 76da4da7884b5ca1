version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-strings
        - name: var-naming
    staticcheck:
      dot-import-whitelist: [github.com/tandem/tandem/internal/testkit]
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    # The table of packages in docs/architecture.md: imports go down it, never up.
    depguard:
      rules:
        below-the-doors:
          files: ["**/internal/{access,attention,automation,doctor,gitsync,guard,ops,share,telemetry}/**", "**/workspace/*.go"]
          deny:
            - pkg: github.com/tandem/tandem/internal/server
            - pkg: github.com/tandem/tandem/internal/web
            - pkg: github.com/tandem/tandem/internal/mcp
            - pkg: github.com/tandem/tandem/internal/hook
            - pkg: github.com/tandem/tandem/internal/connect
        below-the-features:
          files: ["**/internal/{access,ops}/**", "**/workspace/*.go"]
          deny:
            - pkg: github.com/tandem/tandem/internal/automation
            - pkg: github.com/tandem/tandem/internal/attention
            - pkg: github.com/tandem/tandem/internal/gitsync
            - pkg: github.com/tandem/tandem/internal/guard
            - pkg: github.com/tandem/tandem/internal/doctor
            - pkg: github.com/tandem/tandem/internal/telemetry
        doctor-needs-no-git:
          files: ["**/internal/doctor/**"]
          deny:
            - pkg: github.com/tandem/tandem/internal/gitsync
        below-ops:
          files: ["**/workspace/*.go"]
          deny:
            - pkg: github.com/tandem/tandem/internal/ops
        below-workspace:
          files:
            - "**/watcher/*.go"
            - "**/index/*.go"
            - "**/conflicts/*.go"
            - "**/context/*.go"
            - "**/tracking/*.go"
            - "**/internal/agentfiles/*.go"
            - "**/internal/{config,diff,document,fulltext,history,markdown,passage,pathrule,pattern,relay,render,rootfs}/*.go"
            - "**/internal/{schema,spell,stamp,state,state/layout,syntax,thread,trust,where,wire,worddiff,words}/*.go"
            - "!$test"
          deny:
            - pkg: github.com/tandem/tandem/workspace
            - pkg: github.com/tandem/tandem/watcher
            - pkg: github.com/tandem/tandem/index
            - pkg: github.com/tandem/tandem/conflicts
            - pkg: github.com/tandem/tandem/context
  exclusions:
    rules:
      # A deferred Close of something that was only read has no error worth handling.
      - linters: [errcheck]
        source: '^\s*defer .*\.Close\(\)$'
      # Their helpers close responses when the test ends.
      - linters: [bodyclose]
        path: _test\.go

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/tandem/tandem]
