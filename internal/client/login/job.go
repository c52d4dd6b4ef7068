package login

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth/issuer"
)

const (
	defaultAudience = "repoproxy"
	// podTokenFile is where a pod is to mount a projected token that has this server's audience.
	podTokenFile = "/var/run/secrets/repoproxy/token"
	// apiTokenFile holds a pod's token for Kubernetes' own API, which no other server may get.
	apiTokenFile = "/var/run/secrets/kubernetes.io/serviceaccount/token"
)

// Job is where a CI job or a pod gets its JWT.
type Job struct {
	// Source names that for messages.
	Source string
	// Audience, if set, is asked for where there is a choice.
	Audience string
	jwt      func(ctx context.Context, audience string) (string, error)
}

// JobWith returns the Job of a JWT that is at hand.
func JobWith(source, jwt string) *Job {
	return &Job{Source: source, jwt: func(context.Context, string) (string, error) { return jwt, nil }}
}

// FindJob returns the one that this process runs in, or nil.
func FindJob() *Job {
	inFile := func(name string) *Job {
		return &Job{Source: name, jwt: func(context.Context, string) (string, error) { return readJWT(name) }}
	}
	address, token := os.Getenv("ACTIONS_ID_TOKEN_REQUEST_URL"), os.Getenv("ACTIONS_ID_TOKEN_REQUEST_TOKEN")
	if jwt := os.Getenv("REPOPROXY_ID_TOKEN"); jwt != "" {
		return JobWith("REPOPROXY_ID_TOKEN", jwt)
	} else if name := os.Getenv("REPOPROXY_ID_TOKEN_FILE"); issuer.IsJWT(strings.TrimSpace(name)) { // it must not be quoted as a file's name
		return JobWith("REPOPROXY_ID_TOKEN_FILE", name)
	} else if name != "" {
		return inFile(name)
	} else if address != "" && token != "" {
		return &Job{Source: "GitHub Actions", Audience: os.Getenv("REPOPROXY_AUDIENCE"), jwt: func(ctx context.Context, audience string) (string, error) {
			return askGitHub(ctx, address, token, audience)
		}}
	} else if _, err := os.Stat(podTokenFile); err == nil {
		return inFile(podTokenFile)
	}
	return nil
}

// MissingInCI says what a CI job lacks that FindJob does not find. It is empty outside CI.
func MissingInCI() string {
	isSet := func(name string) bool { return !slices.Contains([]string{"", "0", "false"}, os.Getenv(name)) }
	switch {
	case isSet("GITHUB_ACTIONS"):
		return `this job cannot get a JWT from GitHub; give it "permissions: {id-token: write}"`
	case isSet("GITLAB_CI"):
		return `this job has no JWT; give it "id_tokens: {REPOPROXY_ID_TOKEN: {aud: ` + defaultAudience + `}}"`
	case isSet("CI"), isSet("JENKINS_URL"), isSet("TF_BUILD"):
		return "this job has no JWT; put one in REPOPROXY_ID_TOKEN, or a token in REPOPROXY_TOKEN"
	}
	return ""
}

// readJWT reads the file anew each time, since Kubernetes replaces it.
func readJWT(name string) (string, error) {
	given, err := os.Stat(name)
	if ofAPI, apiErr := os.Stat(apiTokenFile); err == nil && apiErr == nil && os.SameFile(given, ofAPI) {
		return "", errors.New("it is the pod's token for Kubernetes' API; project one with the audience " + defaultAudience)
	}
	text, err := os.ReadFile(name)
	return string(text), err
}

func askGitHub(ctx context.Context, address, token, audience string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", errors.New("ACTIONS_ID_TOKEN_REQUEST_URL is no URL")
	}
	request.URL.RawQuery = strings.TrimPrefix(request.URL.RawQuery+"&audience="+url.QueryEscape(audience), "&")
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Accept", "application/json")
	response, err := (&http.Client{CheckRedirect: api.KeepSecrets}).Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return "", failed.Err
	}
	defer response.Body.Close()
	var answer struct{ Value string }
	if response.StatusCode != http.StatusOK || json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&answer) != nil {
		return "", errors.New("it answered " + response.Status + " and sent none")
	}
	return answer.Value, nil
}

// audienceFor takes one of those that a server names only if it plainly means that server.
// Otherwise a hostile one could have the job fetch it a JWT for a cloud's account.
func audienceFor(server string, advertised []string) string {
	address, err := url.Parse(server)
	if err != nil || slices.Contains(advertised, defaultAudience) {
		return defaultAudience
	}
	for _, audience := range advertised {
		if strings.Contains(strings.ToLower(audience), defaultAudience) || IsSame(audience, server) ||
			strings.EqualFold(audience, address.Host) || strings.EqualFold(audience, address.Hostname()) {
			return audience
		}
	}
	return defaultAudience
}

// exchange trades a fresh JWT for a token.
func (j *Job) exchange(ctx context.Context, server api.Client, methods api.LoginMethods) (Saved, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	jwt, err := j.jwt(ctx, cmp.Or(j.Audience, audienceFor(server.Server, methods.Audiences)))
	if jwt = strings.TrimSpace(jwt); err == nil && !issuer.IsJWT(jwt) {
		err = errors.New("what it has is not a JWT")
	}
	if err != nil {
		return Saved{}, fmt.Errorf("no JWT from %s: %w", j.Source, err)
	}
	server.Token, server.Session = jwt, nil
	login, err := checked(api.Call[api.Login](ctx, &server, http.MethodPost, "login", nil))
	if err != nil {
		return Saved{}, exchangeError{fmt.Errorf("signing in with the JWT from %s failed: %w", j.Source, err), digest(jwt)}
	}
	return Saved{Server: server.Server, Token: login.Token, Expires: login.Expires, User: AnyUser, JWT: digest(jwt)}, nil
}

// exchangeError is a server's answer to the JWT with that digest.
type exchangeError struct {
	error
	jwt string
}

func (e exchangeError) Unwrap() error { return e.error }

// isForAnotherJob reports whether the server has refused a JWT, and the saved token was given for another.
func isForAnotherJob(saved Saved, failure error) bool {
	failed, asked := errors.AsType[exchangeError](failure)
	status := api.StatusOf(failure)
	return asked && failed.jwt != saved.JWT && (status == http.StatusUnauthorized || status == http.StatusForbidden)
}

func digest(jwt string) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.TrimSpace(jwt))))
}
