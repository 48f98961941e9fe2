# Build from the top of the checkout:
#   docker build -f docker/Dockerfile --build-arg VERSION=v1.2.0 -t congressd .
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN --mount=type=cache,target=/root/.cache/go-build scripts/build "$VERSION" /congressd

# The binary is static. Alpine adds CA certificates for TLS, and wget for the health check.
FROM alpine:3.22
COPY --from=build /congressd /usr/local/bin/congressd
USER 65532:65532
ENV CONGRESS_HTTP=:9187
EXPOSE 9187
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD wget -q -O /dev/null "http://127.0.0.1:${CONGRESS_HTTP##*:}/readyz"
ENTRYPOINT ["congressd"]
CMD ["run"]
