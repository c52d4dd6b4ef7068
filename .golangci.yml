version: "2"

run:
  build-tags: [clients, image, release, s3, tmpfs]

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
    # Imports point one way, as docs/architecture.md draws it.
    # Tests may import what they need to set a scene.
    depguard:
      rules:
        maven:
          files: ["${config-path}/internal/maven/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/internal/maven]
          deny:
            - pkg: repoproxy/
              desc: what Maven's formats mean depends on nothing else
        parts:
          files: ["${config-path}/cache/**", "${config-path}/merge/**", "${config-path}/upstream/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/internal/maven]
          deny:
            - pkg: repoproxy/
              desc: cache, merge and upstream import only the maven wing
        proxy:
          files: ["${config-path}/proxy/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/internal/maven]
          deny:
            - pkg: repoproxy/internal/
              desc: features import the proxy, never the reverse
        product:
          files: ["${config-path}/cmd/repoproxy/**", "${config-path}/internal/**", "!${config-path}/internal/testkit/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: repoproxy/internal/testkit
              desc: the test kit stays out of the binary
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
