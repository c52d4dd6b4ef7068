# Save this under .github/workflows. It expects repoproxy's sources, as a copy or a
# submodule, in .github/actions/repoproxy.
name: Build
on: [push, pull_request]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 21
      - uses: ./.github/actions/repoproxy
        with:
          command: mvn --batch-mode verify

  # This job has no stored secret: it signs in to the server with its own JWT.
  deploy:
    if: github.event_name == 'push' && github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: 21
      - uses: ./.github/actions/repoproxy
        with:
          server: https://repo.example
          command: mvn --batch-mode deploy
