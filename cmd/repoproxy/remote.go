package main

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/api"
	"repoproxy/internal/auth"
	"repoproxy/internal/config"
)

// addressFile, in the data directory, holds the URL of the server that runs on it.
const addressFile = "server.url"

// remote holds the flags that lead a command to the running server.
type remote struct {
	server, token string
	flags         config.Flags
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
		HTTP:   &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableCompression: true}},
	}
	listen, dataDir, err := config.Locate(r.flags, os.LookupEnv)
	if err != nil && (client.Server == "" || r.flags.File != "") {
		return nil, err
	}
	local := localURL(listen)
	if text, err := os.ReadFile(filepath.Join(dataDir, addressFile)); err == nil && len(text) > 0 {
		local = strings.TrimSpace(string(text))
	}
	server, err := parseServer(cmp.Or(client.Server, local))
	if err != nil {
		return nil, err
	}
	client.Server = server.String()
	// The default directory's token is not for whichever server --server names.
	named := cmp.Or(r.flags.DataDir, r.flags.File, os.Getenv("REPOPROXY_DATA"), os.Getenv("REPOPROXY_DATA_DIR"), os.Getenv("REPOPROXY_CONFIG")) != ""
	if client.Token == "" && (named || strings.Replace(client.Server, "//localhost:", "//127.0.0.1:", 1) == local) {
		client.Token, _ = auth.ReadAdminToken(dataDir) // without it the server says what needs one
	}
	return client, nil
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
