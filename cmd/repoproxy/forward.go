package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/forward"
	"repoproxy/internal/serve/router"
)

// wireForward returns the handler that goes in front of the routes. It does so even
// when disabled, or a request for another host's /metrics would get this server's.
func (a *app) wireForward(cfg *config.Config, routes *router.Router, public *url.URL) (*forward.Proxy, error) {
	listenHost, _, _ := net.SplitHostPort(cfg.Listen) // config has checked it
	machine, _ := os.Hostname()                       // one name fewer, if it fails
	forwarder, err := forward.New(forward.Options{
		Enabled: cfg.Forward.Enabled, Intercept: cfg.Forward.Intercept, DataDir: cfg.DataDir,
		Router: routes, OwnHosts: []string{listenHost, machine}, PublicURL: public, Parent: http.ProxyFromEnvironment,
		Access: a.access, Grace: time.Duration(cfg.ShutdownTimeout), Logger: a.log,
	}, forwardRules(cfg))
	if err != nil {
		return nil, err
	}
	a.onClose(func(grace context.Context) error { forwarder.Close(grace); return nil })
	a.reloaders = append(a.reloaders, func(cfg *config.Config) {
		if err := forwarder.Reconfigure(forwardRules(cfg)); err != nil {
			a.log.Error("HTTPS to upstreams is refused until a reload succeeds", "error", err)
		}
	})
	return forwarder, nil
}

func forwardRules(cfg *config.Config) forward.Rules {
	rules := forward.Rules{Tunnel: cfg.Forward.Tunnel}
	for _, u := range cfg.Upstreams {
		if slices.Contains(cfg.Standalone, u.Name) {
			continue // its host would change the certificate authority that clients trust
		}
		for _, text := range append([]string{u.URL}, u.Mirrors...) {
			base, _ := url.Parse(text) // config has checked it
			rules.Bases = append(rules.Bases, forward.Base{Upstream: u.Name, URL: base})
		}
	}
	return rules
}

// setupForward writes the trust store, if the server intercepts, and prints the options of tool.
func setupForward(command *cobra.Command, client *api.Client, tool string, options setup.ForwardOptions) error {
	description, err := describeForward(command.Context(), client)
	if err != nil {
		return err
	}
	options.Server, options.Loopback = client.Server, description.Loopback
	if description.Authority == nil {
		options.TrustStore = ""
		fmt.Fprintln(command.ErrOrStderr(), "The server intercepts no HTTPS, so there is no trust store and only http:// upstreams are cached.")
	} else if options.TrustStore, err = trustStorePath(options.TrustStore, client.Server); err != nil {
		return err
	}
	text, err := setup.RenderForward(tool, options)
	if err != nil {
		return err
	}
	if options.TrustStore != "" {
		if err := writeTrustStore(options.TrustStore, description.Authority, command.ErrOrStderr()); err != nil {
			return err
		}
	}
	_, err = fmt.Fprint(command.OutOrStdout(), text)
	return err
}

func describeForward(ctx context.Context, client *api.Client) (description forward.Description, err error) {
	response, err := client.Do(ctx, http.MethodGet, forward.DescriptionPath, nil, nil)
	if err != nil {
		return description, err
	}
	defer response.Body.Close()
	if err := json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&description); err != nil {
		return description, fmt.Errorf("%s does not answer like repoproxy: %w", client.Server, err)
	}
	return description, nil
}

// trustStorePath keeps the default apart from the default data directory, and from other servers'.
func trustStorePath(given, server string) (string, error) {
	if given != "" {
		return filepath.Abs(given)
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("%w; name a file with --truststore", err)
	}
	name := strings.NewReplacer("http://", "", ":", "_", "[", "", "]", "").Replace(server)
	return filepath.Join(dir, "repoproxy-trust", name+".jks"), nil
}

func writeTrustStore(path string, authority []byte, notes io.Writer) error {
	roots := setup.SystemRoots()
	store, err := setup.TrustStore(authority, roots)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	// A build that is starting may be reading the old one.
	file, err := os.CreateTemp(filepath.Dir(path), ".truststore-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(store)
	if err := errors.Join(err, file.Chmod(0o644), file.Close()); err != nil {
		return err
	}
	if len(roots) == 0 {
		fmt.Fprintln(notes, "Found no system roots, so tunnelled hosts will not verify; name a PEM bundle in SSL_CERT_FILE.")
	}
	return os.Rename(file.Name(), path)
}
