# docker compose up --detach        starts the proxy on http://127.0.0.1:8080/maven2
# docker compose run --rm maven     builds packaging/example through it
services:
  repoproxy:
    build: .
    restart: unless-stopped
    environment:
      REPOPROXY_UPSTREAMS: central=https://repo.maven.apache.org/maven2
      REPOPROXY_UPSTREAM_CENTRAL_SNAPSHOTS: "false"
      REPOPROXY_CACHE_MAX_SIZE: 20GB
      REPOPROXY_SHUTDOWN_TIMEOUT: 30s
    ports:
      # Anybody who reaches the port may read: see docs/access.md before widening this.
      - "127.0.0.1:8080:8080"
    volumes:
      - data:/data
    healthcheck:
      test: [CMD, repoproxy, healthcheck]
      # Shorter than the image's own, because builds wait for the first result.
      interval: 5s
      timeout: 10s
      start_period: 30s
    # Above the shutdown timeout, so that downloads finish before the kill.
    stop_grace_period: 45s
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  maven:
    image: maven:3.9-eclipse-temurin-21
    profiles: [example]
    depends_on:
      repoproxy:
        condition: service_healthy
    volumes:
      - ./packaging/example:/example:ro
    # Builds a copy, to leave no root-owned files in the checkout.
    working_dir: /build
    command: [sh, -c, "cp -R /example/. . && mvn --batch-mode --settings settings.xml compile"]

volumes:
  data:
