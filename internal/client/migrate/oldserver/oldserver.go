// Package oldserver reads from the Nexus 3 or Artifactory that a team is leaving.
// It changes nothing there: every request is a GET, but for Artifactory's search.
package oldserver

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The environment variables that hold the login.
const (
	UserVariable     = "REPOPROXY_MIGRATE_USER"
	PasswordVariable = "REPOPROXY_MIGRATE_PASSWORD"
	TokenVariable    = "REPOPROXY_MIGRATE_TOKEN"
)

// LoginHint says how to log in.
const LoginHint = "set " + UserVariable + " and " + PasswordVariable + ", or " + TokenVariable + " for an access token"

// Kind is the product's name.
type Kind string

// The kinds of server.
const (
	Nexus       Kind = "Nexus 3"
	Artifactory Kind = "Artifactory"
)

// Options configure Connect.
type Options struct {
	// Getenv gives the login's variables. Without them the server is read anonymously.
	Getenv    func(string) string
	UserAgent string
	// RetryWait is the first pause after a failure, 50 ms if zero. Each later one is twice as long.
	RetryWait time.Duration
}

// Server is an old server. It is safe for concurrent use.
type Server struct {
	Kind Kind
	// URL has the context path, such as /nexus or /artifactory, and no trailing slash.
	URL string
	// Repositories are those that the user may see, of every format, in the server's order.
	Repositories []Repository

	origin        *url.URL
	authorization string
	options       Options
	client        *http.Client
}

// Anonymous reports whether requests go without a login.
func (s *Server) Anonymous() bool { return s.authorization == "" }

// Close ends idle connections.
func (s *Server) Close() { s.client.CloseIdleConnections() }

// Connect finds the server behind any of its addresses: its base, a repository's, or a page's.
// The caller must Close it.
func Connect(ctx context.Context, address string, options Options) (*Server, error) {
	given, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	options.RetryWait = cmp.Or(options.RetryWait, 50*time.Millisecond)
	s := &Server{origin: &url.URL{Scheme: given.Scheme, Host: given.Host}, options: options}
	if s.authorization, err = authorization(options.Getenv); err != nil {
		return nil, err
	}
	s.client = s.newClient()
	if err := s.detect(ctx, given.EscapedPath()); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// parseAddress never repeats the address, which may hold a password.
func parseAddress(address string) (*url.URL, error) {
	address, _, _ = strings.Cut(strings.TrimSpace(address), "#")
	given, err := url.Parse(address)
	if err != nil || given.Host == "" || given.Scheme != "http" && given.Scheme != "https" {
		return nil, errors.New("give the old server's URL, such as https://nexus.example.com")
	} else if given.User != nil {
		return nil, errors.New("leave the login out of the URL; " + LoginHint)
	}
	return given, nil
}

func authorization(getenv func(string) string) (string, error) {
	if getenv == nil {
		return "", nil
	}
	user, password, token := getenv(UserVariable), getenv(PasswordVariable), strings.TrimSpace(getenv(TokenVariable))
	switch {
	case password != "" && token != "":
		return "", fmt.Errorf("set %s or %s, not both", PasswordVariable, TokenVariable)
	case user != "" && password+token == "":
		return "", fmt.Errorf("%s is set, but %s is not", UserVariable, PasswordVariable)
	case user != "": // both servers take a token as the password
		request := http.Request{Header: http.Header{}}
		request.SetBasicAuth(user, password+token)
		return request.Header.Get("Authorization"), nil
	case password != "":
		return "", fmt.Errorf("%s is set, but %s is not", PasswordVariable, UserVariable)
	case token != "":
		return "Bearer " + token, nil
	}
	return "", nil
}

// detect asks for each kind's list of repositories at each base that the path allows.
func (s *Server) detect(ctx context.Context, path string) error {
	var failure error
	for _, base := range basesOf(path) {
		for _, p := range probesAt(base) {
			s.Kind, s.URL = p.kind, s.origin.String()+p.base
			err := s.listRepositories(ctx)
			switch status := StatusOf(err); {
			case err == nil:
				return nil
			case ctx.Err() != nil, errors.Is(err, errNoAnswer):
				return err
			case status == http.StatusUnauthorized:
				failure = err
			case status == http.StatusForbidden, status == http.StatusTooManyRequests, status >= 500, errors.Is(err, errRedirected):
				failure = cmp.Or(failure, err)
			}
		}
		if StatusOf(failure) == http.StatusUnauthorized && !s.Anonymous() {
			break // more tries could lock the account
		}
	}
	return cmp.Or(failure, fmt.Errorf("%s answers like neither Nexus 3 nor Artifactory. Give its context path too, such as /nexus; "+
		"of Nexus 2, give 'migrate files' the folder sonatype-work/nexus/storage", s.origin.String()+path))
}

// basesOf lists the prefixes of a path at which a server may be, the likeliest first.
func basesOf(path string) (bases []string) {
	segments := strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
	add := func(n int) {
		if base := strings.Join(append([]string{""}, segments[:n]...), "/"); !slices.Contains(bases, base) {
			bases = append(bases, base)
		}
	}
	if i := slices.IndexFunc(segments, func(segment string) bool {
		return slices.Contains([]string{"artifactory", "repository", "service", "content", "ui", "webapp", "api"}, segment)
	}); i >= 0 && segments[i] == "artifactory" {
		add(i + 1)
	} else if i >= 0 {
		add(i)
	}
	const deepest = 4
	for n := min(len(segments), deepest); n >= 0; n-- {
		add(n)
	}
	return bases
}

type probe struct {
	kind Kind
	base string
}

func probesAt(base string) []probe {
	if strings.HasSuffix(base, "/artifactory") {
		return []probe{{Artifactory, base}, {Nexus, base}}
	}
	return []probe{{Nexus, base}, {Artifactory, base + "/artifactory"}, {Artifactory, base}}
}

// Type says where a repository's files come from.
type Type string

// The types, by Nexus's names. Artifactory's local and federated repositories are Hosted.
const (
	Hosted Type = "hosted"
	Proxy  Type = "proxy"
	Group  Type = "group"
)

// Repository is an entry of the server's list.
type Repository struct {
	Name string
	// Type is the server's own word, in lower case, if it is none of the three.
	Type Type
	// Format is in lower case, such as maven2, maven, gradle or npm.
	Format string
	// Raw is the entry as the server gave it.
	Raw json.RawMessage
}

// IsMaven reports whether the repository holds files for Maven's clients.
func (r Repository) IsMaven() bool {
	return slices.Contains([]string{"maven2", "maven", "gradle", "ivy", "sbt"}, r.Format)
}

func (s *Server) repositoriesPath() string {
	if s.Kind == Artifactory {
		return "/api/repositories"
	}
	return "/service/rest/v1/repositories"
}

// Ping fails if the server is gone, or no longer takes the login.
func (s *Server) Ping(ctx context.Context) error {
	return s.GetJSON(ctx, s.repositoriesPath(), new(json.RawMessage))
}

func (s *Server) listRepositories(ctx context.Context) error {
	var entries []json.RawMessage
	if err := s.GetJSON(ctx, s.repositoriesPath(), &entries); err != nil {
		return err
	} else if entries == nil {
		return errNotJSON
	}
	types := map[Type]Type{"local": Hosted, "federated": Hosted, "remote": Proxy, "virtual": Group}
	s.Repositories = nil
	for _, raw := range entries {
		var e struct{ Name, Format, Key, PackageType, Type string }
		err := json.Unmarshal(raw, &e)
		if s.Kind == Artifactory {
			e.Name, e.Format = e.Key, e.PackageType
		}
		if err != nil || e.Name == "" || e.Type == "" {
			return errNotJSON
		}
		kind := Type(strings.ToLower(e.Type))
		s.Repositories = append(s.Repositories, Repository{e.Name, cmp.Or(types[kind], kind), strings.ToLower(e.Format), raw})
	}
	if s.Kind == Artifactory {
		s.dropCaches()
	}
	return nil
}

// dropCaches removes the repositories named KEY-cache, in which Artifactory keeps what a remote one has fetched.
func (s *Server) dropCaches() {
	caches := map[string]bool{}
	for _, r := range s.Repositories {
		caches[r.Name+"-cache"] = r.Type == Proxy
	}
	s.Repositories = slices.DeleteFunc(s.Repositories, func(r Repository) bool { return caches[r.Name] })
}
