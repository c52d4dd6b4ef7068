name: repoproxy
description: Runs a Maven, Gradle or sbt build through repoproxy, and keeps its dependencies in one cached file.

inputs:
  command:
    description: The build, as a Bash script, such as "mvn --batch-mode verify".
    required: true
  working-directory:
    description: Where the command runs.
    default: .
  flags:
    description: Further flags of "repoproxy run", one a line, such as "--upstream=central". No shell reads them.
    default: ""
  key:
    description: Keeps the caches of different builds apart, as in a matrix. The default is the job's id.
    default: ""
  server:
    description: >-
      The URL of a repoproxy to use and to deploy to, in place of the cached file. The job signs in
      with its own JWT, for which it needs the permission "id-token: write".
    default: ""
  audience:
    description: The audience of that JWT, if the server's rule has another than "repoproxy".
    default: ""

outputs:
  bundle:
    description: The path of the cached file. It is empty with a server.
    value: ${{ steps.prepare.outputs.bundle }}

# Expressions appear only under "env", "with" and "if", so that no input becomes part of these scripts.
runs:
  using: composite
  steps:
    - name: Find or build repoproxy
      id: prepare
      shell: bash
      env:
        ACTION_PATH: ${{ github.action_path }}
        ACTION_SERVER: ${{ inputs.server }}
        CACHE_KEY: ${{ inputs.key }}
      run: |
        key=${CACHE_KEY:-$GITHUB_JOB}
        key=$RUNNER_OS-${key//[^A-Za-z0-9._-]/_}
        mkdir -p "$RUNNER_TEMP/repoproxy/bin"
        if ! program=$(command -v repoproxy); then
          if ! command -v go >/dev/null; then
            echo "::error::Put either repoproxy, or Go to build it with, on the PATH."
            exit 1
          fi
          # The job's own Go settings are for its own code.
          export CGO_ENABLED=0 GOARCH='' GOFLAGS='' GOOS='' GOTOOLCHAIN=auto GOWORK=off
          program=$RUNNER_TEMP/repoproxy/bin/repoproxy$(go env GOEXE)
          go build -C "$ACTION_PATH" -trimpath -buildvcs=false -o "$program" ./cmd/repoproxy
        fi
        {
          echo "program=$program"
          [[ -n $ACTION_SERVER ]] || echo "bundle=$RUNNER_TEMP/repoproxy/$key.tar"
          echo "prefix=repoproxy-$key-sha256-"
        } >>"$GITHUB_OUTPUT"

    # No entry has just the prefix for its key, so this finds the newest that starts with it.
    - name: Restore the bundle
      id: restore
      if: steps.prepare.outputs.bundle != ''
      uses: actions/cache/restore@v4
      with:
        path: ${{ steps.prepare.outputs.bundle }}
        key: ${{ steps.prepare.outputs.prefix }}
        restore-keys: ${{ steps.prepare.outputs.prefix }}

    - name: Build
      id: build
      shell: bash
      env:
        ACTION_AUDIENCE: ${{ inputs.audience }}
        ACTION_BUNDLE: ${{ steps.prepare.outputs.bundle }}
        ACTION_COMMAND: ${{ inputs.command }}
        ACTION_DIRECTORY: ${{ inputs.working-directory }}
        ACTION_FLAGS: ${{ inputs.flags }}
        ACTION_PREFIX: ${{ steps.prepare.outputs.prefix }}
        ACTION_PROGRAM: ${{ steps.prepare.outputs.program }}
        ACTION_SERVER: ${{ inputs.server }}
      run: |
        if [[ -z ${ACTION_COMMAND//[[:space:]]/} ]]; then
          echo "::error::The input \"command\" is empty."
          exit 1
        fi
        flags=()
        while read -r flag; do
          case $flag in
            '') ;;
            --?*) flags+=("$flag") ;;
            *)
              echo "::error::Each line of the input \"flags\" must be one --flag or --flag=value."
              exit 1
              ;;
          esac
        done <<<"${ACTION_FLAGS//$'\r'/}"
        if [[ -n $ACTION_SERVER ]]; then
          export REPOPROXY_SERVER=$ACTION_SERVER REPOPROXY_AUDIENCE=${ACTION_AUDIENCE:-$REPOPROXY_AUDIENCE}
        else
          flags+=(--bundle "$ACTION_BUNDLE")
        fi
        cd -- "${ACTION_DIRECTORY:-.}" || exit
        "$ACTION_PROGRAM" run "${flags[@]}" -- "$BASH" -eo pipefail -c "$ACTION_COMMAND"
        # A cache entry cannot be replaced, so its key names its content.
        if [[ -f $ACTION_BUNDLE ]]; then
          digest=$({ sha256sum || shasum -a 256; } <"$ACTION_BUNDLE" 2>/dev/null)
          echo "key=$ACTION_PREFIX${digest%% *}" >>"$GITHUB_OUTPUT"
        fi

    - name: Save the bundle if it changed
      if: steps.build.outputs.key != '' && steps.build.outputs.key != steps.restore.outputs.cache-matched-key
      uses: actions/cache/save@v4
      with:
        path: ${{ steps.prepare.outputs.bundle }}
        key: ${{ steps.build.outputs.key }}
