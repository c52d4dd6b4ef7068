# Save this as .gitlab-ci.yml. The job's image, or its runner, needs Maven and repoproxy on the PATH.
build:
  cache:
    key: repoproxy-$CI_JOB_NAME_SLUG
    paths:
      - .repoproxy/deps.tar
    when: on_success
  script:
    - mkdir -p "$CI_PROJECT_DIR/.repoproxy"
    - repoproxy run --bundle "$CI_PROJECT_DIR/.repoproxy/deps.tar" -- mvn --batch-mode verify

# This job has no stored secret: it signs in to the server with its own JWT.
deploy:
  stage: deploy
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  id_tokens:
    REPOPROXY_ID_TOKEN:
      aud: repoproxy
  variables:
    REPOPROXY_SERVER: https://repo.example
  script:
    - repoproxy run -- mvn --batch-mode deploy
