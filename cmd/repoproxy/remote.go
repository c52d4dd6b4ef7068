package main

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/cache"
	"repoproxy/internal/client/login"
	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
)

// addressFile, in the data directory, holds the URL of the server that runs on it.
const addressFile = "server.url"

// remote holds the flags that lead a command to the running server.
type remote struct {
	server, token string
	flags         config.Flags
	// lasting passes over a server that only a run has started, whose port ends with it.
	lasting bool
	// withoutLogin keeps a command from what login has saved, and from a job's JWT.
	withoutLogin bool
	command      *cobra.Command
}

func addRemote(command *cobra.Command) *remote {
	r := &remote{command: command}
	flags := command.Flags()
	flags.StringVar(&r.server, "server", "", "`URL` of the server (default: $REPOPROXY_SERVER, the one running on the data directory, or that of the last login)")
	flags.StringVar(&r.token, "token", "", "`TOKEN` to authenticate with, or a job's JWT (default: $REPOPROXY_TOKEN, the saved login, or the data directory's admin token)")
	flags.StringVar(&r.flags.DataDir, "data", "", "the server's data `DIR`")
	flags.StringVar(&r.flags.File, "config", "", "the server's configuration `FILE`")
	return r
}

// client leads to the server, with a token if there is one for it.
func (r *remote) client() (*api.Client, error) {
	logins := r.logins()
	named := r.namedServer(logins)
	client, admin, err := r.connect(named)
	if err != nil {
		return nil, err
	}
	choice := login.Choice{Saved: logins.At(client.Server), Otherwise: admin.token, Warn: func(text string) { printWarnings(r.command, []string{text}) }}
	choice.Given, choice.Source = r.givenToken()
	switch {
	case choice.Given == "" && admin.token != "" && admin.isInUse && (r.namesData() || !choice.Saved.Usable()):
		client.Token = admin.token
		return client, nil
	case r.withoutLogin:
		client.Token = cmp.Or(choice.Given, admin.token)
		return client, nil
	case named != "": // whatever listens at the default address gets no JWT unasked
		choice.Job = login.FindJob()
	}
	return client, choice.Apply(r.command.Context(), client)
}

func (r *remote) givenToken() (token, source string) {
	if r.token != "" {
		return r.token, "--token"
	}
	return os.Getenv("REPOPROXY_TOKEN"), "REPOPROXY_TOKEN"
}

func (r *remote) namesData() bool {
	return cmp.Or(r.flags.DataDir, r.flags.File, os.Getenv("REPOPROXY_DATA"), os.Getenv("REPOPROXY_DATA_DIR"), os.Getenv("REPOPROXY_CONFIG")) != ""
}

// logins returns none if they cannot be read, which must not stop a command that needs none.
func (r *remote) logins() login.Logins {
	store, err := login.UserStore()
	if err != nil || r.withoutLogin {
		return login.Logins{}
	}
	logins, err := store.Read()
	if errors.Is(err, login.ErrDamaged) {
		printWarnings(r.command, []string{err.Error()})
	}
	return logins
}

// namedServer is empty for the server on the data directory. That of the last login counts
// only where nothing speaks of another: a directory, an address, a token, or a server that runs here.
func (r *remote) namedServer(logins login.Logins) string {
	if server := cmp.Or(r.server, os.Getenv("REPOPROXY_SERVER")); server != "" || logins.Default == "" {
		return server
	}
	token, _ := r.givenToken()
	if r.namesData() || os.Getenv("REPOPROXY_LISTEN") != "" || token != "" && token != logins.At(logins.Default).Token && !issuer.IsJWT(token) {
		return ""
	}
	if _, dataDir, err := config.Locate(r.flags, os.LookupEnv); err == nil {
		if address := r.addressIn(dataDir); address != "" && cache.InUse(dataDir) && !login.IsSame(address, logins.Default) {
			return ""
		}
	}
	return logins.Default
}

// addressIn returns the URL that a server has left in its data directory, or "".
func (r *remote) addressIn(dataDir string) string {
	text, _ := os.ReadFile(filepath.Join(dataDir, addressFile)) // there is none while no server runs
	if r.lasting && isOnlyForRuns(dataDir, text) {
		return ""
	}
	return strings.TrimSpace(string(text))
}

// adminToken is a data directory's. Unless a server runs there, it may be only what a run has left.
type adminToken struct {
	token   string
	isInUse bool
}

// connect returns a client with no token for a server, which is the data directory's if it is
// empty, and the admin token if it is meant for that server.
func (r *remote) connect(named string) (_ *api.Client, admin adminToken, _ error) {
	listen, dataDir, err := config.Locate(r.flags, os.LookupEnv)
	if err != nil && (named == "" || r.flags.File != "") {
		return nil, admin, err
	}
	local := cmp.Or(r.addressIn(dataDir), localURL(listen))
	server, err := parseServer(cmp.Or(named, local))
	if err != nil {
		return nil, admin, err
	}
	client := &api.Client{Server: server.String(), HTTP: &http.Client{
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, DisableCompression: true, TLSClientConfig: trusting(dataDir, server.Hostname())},
		CheckRedirect: api.KeepSecrets,
	}}
	// The default directory's token is not for whichever server --server names.
	if r.namesData() || strings.Replace(client.Server, "//localhost:", "//127.0.0.1:", 1) == local {
		admin.token, _ = auth.ReadAdminToken(dataDir) // without it the server says what needs one
		admin.isInUse = r.addressIn(dataDir) != ""
	}
	return client, admin, nil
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
	if issuer.IsJWT(text) || strings.HasPrefix(text, tokens.Prefix) { // as a host's name it would be printed and looked up
		return nil, errors.New("a token was given in place of the server's URL")
	}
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
