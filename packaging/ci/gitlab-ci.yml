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
