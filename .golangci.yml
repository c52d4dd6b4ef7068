version: "2"

run:
  build-tags: [clients, image, s3, tmpfs]

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - revive
    - unconvert
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
    # Imports point one way:
    #   cmd -> features in internal/ -> proxy -> cache, merge, upstream -> leaves
    # Tests may import what they need to set a scene.
    depguard:
      rules:
        leaves:
          files:
            - ${config-path}/internal/checksum/**
            - ${config-path}/internal/layout/**
            - ${config-path}/internal/pattern/**
            - ${config-path}/internal/version/**
            - ${config-path}/internal/xmltext/**
            - "!$test"
          list-mode: lax
          allow: &leaves
            - repoproxy/internal/checksum
            - repoproxy/internal/layout
            - repoproxy/internal/pattern
            - repoproxy/internal/version
            - repoproxy/internal/xmltext
          deny:
            - pkg: repoproxy/
              desc: a leaf imports only other leaves
        parts:
          files:
            - ${config-path}/cache/**
            - ${config-path}/merge/**
            - ${config-path}/upstream/**
            - "!$test"
          list-mode: lax
          allow: *leaves
          deny:
            - pkg: repoproxy/
              desc: cache, merge and upstream import only the leaves
        proxy:
          files:
            - ${config-path}/proxy/**
            - "!$test"
          list-mode: lax
          allow: *leaves
          deny:
            - pkg: repoproxy/internal/
              desc: features import the proxy, never the reverse
        product:
          files:
            - ${config-path}/cmd/repoproxy/**
            - ${config-path}/internal/**
            - "!${config-path}/internal/proxytest/**"
            - "!$test"
          list-mode: lax
          deny:
            - pkg: repoproxy/internal/fakerepo
              desc: the fake upstream stays out of the binary
            - pkg: repoproxy/internal/proxytest
              desc: the test rig stays out of the binary
  exclusions:
    presets:
      - std-error-handling # unchecked Close, Flush, Remove and Fprint
    rules:
      # Waiting on a channel of errors: staticcheck forbids the "_ =" that errcheck wants.
      - linters: [errcheck]
        source: ^\s*<-\w+$

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
