version: "2"

run:
  relative-path-mode: cfg
  # A second run waits for the first, where it would fail.
  allow-serial-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/fieldgraph/fieldgraph]

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nolintlint, revive, unconvert, unparam]

  exclusions:
    generated: strict
    # Unchecked Close, Flush, Remove and printing.
    presets: [std-error-handling]
    rules:
      # These hold Slovak, German and Czech.
      - path: internal/reports/compose/(words_.*|.*_test)\.go
        linters: [misspell]

  settings:
    misspell:
      ignore-rules: [mosquitto]

    nolintlint:
      require-explanation: true
      require-specific: true

    # Imports point one way: cmd -> rest -> graph -> internal/<area> -> internal/platform -> ent.
    # A rule that denies the whole module lists what is left. A name is a prefix unless it ends in $.
    depguard:
      rules:
        testkit:
          list-mode: lax
          files: ["!$test", "!${base-path}/bench/**", "!${base-path}/internal/testkit/**"]
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/internal/testkit
              desc: it is for tests and the benchmark

        rest:
          list-mode: lax
          files: ["${base-path}/rest/**", "!$test"]
          allow:
            - github.com/fieldgraph/fieldgraph/ent$
            - github.com/fieldgraph/fieldgraph/graph
            - github.com/fieldgraph/fieldgraph/internal/model
            - github.com/fieldgraph/fieldgraph/internal/platform/
            - github.com/fieldgraph/fieldgraph/rest
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/
              desc: a REST handler reaches the domain through a resolver

        rest-runs-no-query:
          list-mode: lax
          files: ["${base-path}/rest/**", "!$test"]
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/internal/platform/store
              desc: a REST handler runs no query; it calls a resolver

        graph:
          list-mode: lax
          files: ["${base-path}/graph/**", "!$test"]
          allow:
            - github.com/fieldgraph/fieldgraph/ent
            - github.com/fieldgraph/fieldgraph/graph
            - github.com/fieldgraph/fieldgraph/internal/
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/
              desc: graph stands on the domain, and knows no dialect, gateway or wiring

        domain:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/testkit/**", "!$test"]
          allow:
            - github.com/fieldgraph/fieldgraph/ent
            - github.com/fieldgraph/fieldgraph/internal/
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/
              desc: the domain declares an interface for what lies above it, and cmd wires that

        platform:
          list-mode: lax
          files: ["${base-path}/internal/platform/**", "!$test"]
          allow:
            - github.com/fieldgraph/fieldgraph/ent
            - github.com/fieldgraph/fieldgraph/internal/model
            - github.com/fieldgraph/fieldgraph/internal/platform/
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/
              desc: the platform lies beneath the domain's areas

        gateways:
          list-mode: lax
          files: ["${base-path}/gateways/**", "!$test"]
          allow:
            - github.com/fieldgraph/fieldgraph/gateways/
            - github.com/fieldgraph/fieldgraph/internal/gateway
            - github.com/fieldgraph/fieldgraph/internal/model
            - github.com/fieldgraph/fieldgraph/internal/platform/errs
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/
              desc: a gateway knows its protocol and the contract in internal/gateway

        # depguard cannot say "its own packages", so each gateway has a rule like this one.
        modbus:
          list-mode: lax
          files: ["${base-path}/gateways/**", "!${base-path}/gateways/modbus/**", "!$test"]
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/gateways/modbus
              desc: one gateway does not import another

        bacnet:
          list-mode: lax
          files: ["${base-path}/gateways/**", "!${base-path}/gateways/bacnet/**", "!$test"]
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/gateways/bacnet
              desc: one gateway does not import another

        lineprotocol:
          list-mode: lax
          files: ["${base-path}/gateways/**", "!${base-path}/gateways/lineprotocol/**", "!$test"]
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/gateways/lineprotocol
              desc: one gateway does not import another

        mqtt:
          list-mode: lax
          files: ["${base-path}/gateways/**", "!${base-path}/gateways/mqtt/**", "!$test"]
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/gateways/mqtt
              desc: one gateway does not import another

        leaves:
          list-mode: lax
          files:
            - "${base-path}/ent/schema/**"
            - "${base-path}/internal/gateway/**"
            - "${base-path}/internal/model/**"
            - "${base-path}/internal/platform/errs/**"
            - "!$test"
          allow:
            - github.com/fieldgraph/fieldgraph/internal/model
            - github.com/fieldgraph/fieldgraph/internal/platform/errs
          deny:
            - pkg: github.com/fieldgraph/fieldgraph/
              desc: a leaf holds plain types, so that a change of logic recompiles no generated code
