package main

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
)

// addressFile, in the data directory, holds the URL of the server that runs on it.
const addressFile = "server.url"

// remote holds the flags that lead a command to the running server.
type remote struct {
	server, token string
	flags         config.Flags
	// lasting passes over a server that only a run has started, whose port ends with it.
	lasting bool
}

func addRemote(command *cobra.Command) *remote {
	r := &remote{}
	flags := command.Flags()
	flags.StringVar(&r.server, "server", "", "`URL` of the server (default: $REPOPROXY_SERVER, or the one running on the data directory)")
	flags.StringVar(&r.token, "token", "", "`TOKEN` to authenticate with (default: $REPOPROXY_TOKEN, or the data directory's admin token)")
	flags.StringVar(&r.flags.DataDir, "data", "", "the server's data `DIR`")
	flags.StringVar(&r.flags.File, "config", "", "the server's configuration `FILE`")
	return r
}

func (r *remote) client() (*api.Client, error) {
	client := &api.Client{
		Server: cmp.Or(r.server, os.Getenv("REPOPROXY_SERVER")),
		Token:  cmp.Or(r.token, os.Getenv("REPOPROXY_TOKEN")),
	}
	listen, dataDir, err := config.Locate(r.flags, os.LookupEnv)
	if err != nil && (client.Server == "" || r.flags.File != "") {
		return nil, err
	}
	local := localURL(listen)
	if text, err := os.ReadFile(filepath.Join(dataDir, addressFile)); err == nil && len(text) > 0 && (!r.lasting || !isOnlyForRuns(dataDir, text)) {
		local = strings.TrimSpace(string(text))
	}
	server, err := parseServer(cmp.Or(client.Server, local))
	if err != nil {
		return nil, err
	}
	client.Server = server.String()
	client.HTTP = &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableCompression: true, TLSClientConfig: trusting(dataDir, server.Hostname())}}
	// The default directory's token is not for whichever server --server names.
	named := cmp.Or(r.flags.DataDir, r.flags.File, os.Getenv("REPOPROXY_DATA"), os.Getenv("REPOPROXY_DATA_DIR"), os.Getenv("REPOPROXY_CONFIG")) != ""
	if client.Token == "" && (named || strings.Replace(client.Server, "//localhost:", "//127.0.0.1:", 1) == local) {
		client.Token, _ = auth.ReadAdminToken(dataDir) // without it the server says what needs one
	}
	return client, nil
}

// trusting accepts the very certificate that the server left in its data
// directory, and otherwise verifies as usual.
func trusting(dataDir, host string) *tls.Config {
	text, _ := os.ReadFile(filepath.Join(dataDir, certificateFile))
	own, _ := pem.Decode(text)
	if own == nil {
		return nil
	}
	return &tls.Config{
		InsecureSkipVerify: true, // VerifyConnection does it
		VerifyConnection: func(state tls.ConnectionState) error {
			leaf, intermediates := state.PeerCertificates[0], x509.NewCertPool()
			if bytes.Equal(leaf.Raw, own.Bytes) {
				return nil
			}
			for _, certificate := range state.PeerCertificates[1:] {
				intermediates.AddCert(certificate)
			}
			_, err := leaf.Verify(x509.VerifyOptions{DNSName: host, Intermediates: intermediates})
			return err
		},
	}
}

func parseServer(text string) (*url.URL, error) {
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	server, err := url.Parse(strings.TrimSuffix(strings.TrimRight(text, "/"), "/maven2"))
	if err != nil || server.Host == "" || server.Scheme != "http" && server.Scheme != "https" || server.User != nil || server.RawQuery != "" {
		return nil, fmt.Errorf("--server must be a URL such as %s, without credentials", "http://127.0.0.1:8080")
	}
	return server, nil
}

// localURL is how this machine reaches a listen address.
func localURL(listen string) string {
	host, port, _ := net.SplitHostPort(listen)
	if ip := net.ParseIP(host); host == "" || ip != nil && ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}
