package oldserver

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"time"
)

// Settings are what an administrator has set for a repository. What the server does not say is zero.
type Settings struct {
	Repository
	// Unknown, if set, says why only the list's entry could be read.
	Unknown error
	// Unlisted is set if the user may see the settings, but not the repository.
	Unlisted bool
	// Offline serves nothing. Blocked serves what is cached, and never asks its remote.
	Offline, Blocked        bool
	NoReleases, NoSnapshots bool
	// WritePolicy is Nexus's ALLOW, ALLOW_ONCE or DENY. A proxy's means nothing.
	WritePolicy string
	// Layout is Nexus's STRICT or PERMISSIVE, or the name of one of Artifactory's layouts.
	Layout              string
	Federated, Priority bool
	KeepSnapshots       int
	CleanupPolicies     []string

	// RemoteURL may hold credentials. Login is Nexus's type of authentication, such as ntlm.
	RemoteURL, Username, Login           string
	MetadataAge, ContentAge, NotFoundAge Age

	// Members is nil if they are unknown.
	Members  []string
	DeployTo string

	Rule *RoutingRule
	// Includes and Excludes are Artifactory's Ant patterns, with commas between them.
	Includes, Excludes string
}

// RoutingRule is one of Nexus's. Its Mode is ALLOW or BLOCK, and empty if the user may not read it.
type RoutingRule struct {
	Name, Mode string
	// Matchers are Java's regular expressions, for the whole path with its leading slash.
	Matchers []string
}

// Age is how long an answer is kept.
type Age struct {
	Known    bool
	Duration time.Duration
}

// Never is the Duration of what does not expire.
const Never = time.Duration(math.MaxInt64)

func ageOf(count json.Number, unit time.Duration) Age {
	n, err := count.Float64()
	if err != nil {
		return Age{}
	} else if n < 0 || n >= float64(Never/unit) {
		return Age{true, Never}
	}
	return Age{true, time.Duration(n) * unit}
}

// Settings returns those of every repository, in the server's order. A refusal is no error,
// but leaves them Unknown. Those of other formats than Maven's are not read.
func (s *Server) Settings(ctx context.Context) ([]Settings, error) {
	var all []Settings
	for _, r := range s.Repositories {
		if !slices.ContainsFunc(all, func(other Settings) bool { return other.Name == r.Name }) {
			all = append(all, Settings{Repository: r})
		}
	}
	if s.Kind == Nexus {
		return s.nexusSettings(ctx, all)
	}
	return all, s.artifactorySettings(ctx, all)
}

// getIfAllowed tells the server's refusal, which would be the same next time, from a failure.
func (s *Server) getIfAllowed(ctx context.Context, path string, into any) (refusal, failure error) {
	err := s.GetJSON(ctx, path, into)
	if err != nil && (IsOutage(err) || ctx.Err() != nil) {
		return nil, err
	}
	return err, nil
}

// OpenToAnybody reports whether the server shows all its Maven repositories without a login.
func (s *Server) OpenToAnybody(ctx context.Context) bool {
	if s.Anonymous() {
		return true
	}
	anybody := &Server{Kind: s.Kind, URL: s.URL, origin: s.origin, options: s.options}
	anybody.client = anybody.newClient()
	defer anybody.Close()
	return anybody.listRepositories(ctx) == nil && !slices.ContainsFunc(s.Repositories, func(r Repository) bool {
		return r.IsMaven() && !slices.ContainsFunc(anybody.Repositories, func(shown Repository) bool { return shown.Name == r.Name })
	})
}

// LoginVariables names those that the login came from. user is empty for a bearer token, and both for no login.
func (s *Server) LoginVariables() (user, secret string) {
	switch {
	case s.Anonymous():
		return "", ""
	case s.options.Getenv(UserVariable) == "":
		return "", TokenVariable
	case s.options.Getenv(PasswordVariable) == "":
		return UserVariable, TokenVariable
	}
	return UserVariable, PasswordVariable
}
