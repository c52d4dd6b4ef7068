# Any image with Go and a CA bundle at the Debian path will do.
ARG BUILDER_IMAGE=golang:1.26

FROM ${BUILDER_IMAGE} AS build
# go.mod may ask for a later patch release than the image has.
ENV GOTOOLCHAIN=auto CGO_ENABLED=0
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN go build -trimpath -ldflags="-s -w -X main.release=${VERSION}" -o /out/repoproxy ./cmd/repoproxy \
    && mkdir /out/data /out/root && mkdir -m 1777 /out/root/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/repoproxy /usr/local/bin/repoproxy
COPY LICENSE /usr/share/doc/repoproxy/LICENSE
# The commands that read bundles need /tmp. COPY keeps the mode of a subdirectory only.
COPY --from=build /out/root/ /
# A new volume takes its owner from the directory that it covers.
COPY --from=build --chown=65532:65532 /out/data /data

# Numeric, so that Kubernetes can verify runAsNonRoot.
USER 65532:65532
ENV PATH=/usr/local/bin REPOPROXY_LISTEN=0.0.0.0:8080 REPOPROXY_DATA=/data
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["repoproxy", "healthcheck"]
ENTRYPOINT ["repoproxy"]
CMD ["serve"]
