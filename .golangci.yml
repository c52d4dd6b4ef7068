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
          files: ["${config-path}/cache/**", "${config-path}/merge/**", "${config-path}/internal/read/policy/**", "${config-path}/internal/config/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/internal/maven, repoproxy/internal/config, repoproxy/internal/platform]
          deny:
            - pkg: repoproxy/
              desc: these import only the maven wing and platform
        upstream:
          files: ["${config-path}/upstream/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/internal/maven, repoproxy/internal/read/policy, repoproxy/internal/platform]
          deny:
            - pkg: repoproxy/
              desc: an upstream knows only its own rules
        resolve:
          files: ["${config-path}/internal/read/resolve/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/cache, repoproxy/internal/read/policy]
          deny:
            - pkg: repoproxy/
              desc: resolution takes records and verdicts, and nothing that can ask
        read:
          files: ["${config-path}/internal/read/fetch/**", "${config-path}/internal/read/source/**", "${config-path}/internal/read/lookup/**", "${config-path}/proxy/**", "!$test"]
          list-mode: lax
          allow: [repoproxy/cache, repoproxy/merge, repoproxy/upstream, repoproxy/internal/maven, repoproxy/internal/read/policy, repoproxy/internal/read/resolve, repoproxy/internal/read/fetch, repoproxy/internal/read/source, repoproxy/internal/read/lookup]
          deny:
            - pkg: repoproxy/
              desc: features import the read path, never the reverse
        observe:
          files: ["${config-path}/internal/observe/**", "${config-path}/internal/read/**", "!$test"]
          list-mode: lax
          deny:
            - pkg: repoproxy/internal/serve
              desc: the routes call the features, never the reverse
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
