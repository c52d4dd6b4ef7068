//go:build linux

package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	// repositoryRoot is where every proxy serves the upstream.
	repositoryRoot = "/maven2/"
	// upstreamName is what repoproxy keys its cache by.
	upstreamName = "origin"
)

// server is a running proxy.
type server struct {
	*process
	address string
	// dir holds its cache.
	dir string
	// startup is the time from exec to the first 200 from /readyz.
	startup time.Duration
	features
}

// starter starts a proxy with an empty cache in front of the upstream at a URL.
type starter func(ctx context.Context, upstream string, on core) (*server, error)

func (s *server) url() string { return s.scheme() + s.address + repositoryRoot }

// discard stops the server and deletes its cache.
func (s *server) discard() {
	s.stop()
	os.RemoveAll(s.dir)
}

func (l *lab) startRepoproxy(ctx context.Context, upstream string, on core) (*server, error) {
	return l.startRepoproxyIn(ctx, l.newPath("data"), upstream, on)
}

// startRepoproxyIn leaves every setting at its default.
func (l *lab) startRepoproxyIn(ctx context.Context, dir, upstream string, on core) (*server, error) {
	return l.startRepoproxyWith(ctx, features{}, dir, upstream, on)
}

func (l *lab) startRepoproxyWith(ctx context.Context, f features, dir, upstream string, on core) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	args := []string{l.binary, "serve", "--listen", address, "--data", dir, "--upstream", upstreamName + "=" + upstream}
	if config := f.repoproxyConfig(); config != "" {
		configDir, err := l.newDir("config", map[string]string{"config.yaml": config})
		if err != nil {
			return nil, err
		}
		args = append(args, filepath.Join(configDir, "config.yaml"))
	}
	return l.serve(ctx, f, address, dir, command{label: "repoproxy", core: on, args: args})
}

const nginxConfig = `%s
daemon off;
pid nginx.pid;
worker_processes 1;
events { worker_connections 8192; }
http {
  sendfile on;
  keepalive_requests 100000000;
  open_file_cache max=4096 inactive=10m;
  client_body_temp_path body;
  proxy_temp_path proxy;
  fastcgi_temp_path fastcgi;
  scgi_temp_path scgi;
  uwsgi_temp_path uwsgi;
  proxy_cache_path cache levels=1:2 keys_zone=maven:16m max_size=20g inactive=30d use_temp_path=off;
  upstream origin { server %s; keepalive 16; }
  server {
    %s
    location = /readyz { return 200; }
    location %s {
      proxy_pass http://origin/;
      proxy_http_version 1.1;
      proxy_set_header Connection "";
      proxy_buffers 16 64k;
      proxy_cache maven;
      proxy_cache_lock on;
      proxy_cache_valid 200 30d;
    }
  }
}
`

func (l *lab) startNginx(ctx context.Context, upstream string, on core) (*server, error) {
	return l.startNginxWith(ctx, features{}, upstream, on)
}

func (l *lab) startNginxWith(ctx context.Context, f features, upstream string, on core) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	user := ""
	if os.Geteuid() == 0 {
		user = "user root;" // the default, nobody, cannot enter the scratch directory
	}
	config := fmt.Sprintf(nginxConfig, user, strings.TrimPrefix(upstream, "http://"), f.nginxDirectives(address), repositoryRoot)
	dir, err := l.newDir("nginx", map[string]string{"nginx.conf": config})
	if err != nil {
		return nil, err
	}
	return l.serve(ctx, f, address, dir, command{label: "nginx", core: on, args: []string{
		"nginx", "-p", dir, "-c", "nginx.conf", "-e", "stderr",
	}})
}

const varnishConfig = `vcl 4.1;
backend origin { .host = "%s"; }
sub vcl_recv { if (req.url == "/readyz") { return (synth(200)); } }
sub vcl_backend_fetch { set bereq.url = regsub(bereq.url, "^%s", "/"); }
sub vcl_backend_response { if (beresp.status == 200) { set beresp.ttl = 30d; } }
`

func (l *lab) startVarnish(ctx context.Context, upstream string, on core) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	config := fmt.Sprintf(varnishConfig, strings.TrimPrefix(upstream, "http://"), repositoryRoot)
	dir, err := l.newDir("varnish", map[string]string{"maven.vcl": config})
	if err != nil {
		return nil, err
	}
	return l.serve(ctx, features{}, address, dir, command{label: "Varnish", core: on, args: []string{
		"varnishd", "-F", "-j", "none", "-T", "none", "-a", address,
		"-n", filepath.Join(dir, "state"), "-f", filepath.Join(dir, "maven.vcl"),
		"-s", "malloc,256m", "-p", "thread_pools=1",
	}})
}

// serve starts a server and waits until it is ready.
func (l *lab) serve(ctx context.Context, f features, address, dir string, c command) (*server, error) {
	p, err := l.start(c)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for fetch(ctx, f.scheme()+address+"/readyz", nil) != nil {
		if !p.running() || pause(ctx, 2*time.Millisecond) != nil {
			p.stop()
			return nil, p.failure(errors.New("did not become ready"))
		}
	}
	return &server{process: p, address: address, dir: dir, startup: time.Since(p.started), features: f}, nil
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	return listener.Addr().String(), nil
}

// get sends a GET on a connection of its own. Any status but 200 is an error.
func get(ctx context.Context, url string, header http.Header) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Header = header
	client := http.Client{
		// Like wrk, it takes any certificate: the servers are the benchmark's own.
		Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}},
		Timeout:   5 * time.Minute,
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		response.Body.Close()
		return nil, fmt.Errorf("GET %s: %s", url, response.Status)
	}
	return response.Body, nil
}

// fetch is get, with the body read and dropped.
func fetch(ctx context.Context, url string, header http.Header) error {
	body, err := get(ctx, url, header)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(io.Discard, body)
	return err
}
