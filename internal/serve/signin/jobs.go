package signin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/proxy"
)

// Audiences returns those that the workloads accept.
func (s *Service) Audiences() []string {
	audiences := []string{}
	for _, w := range s.Guard.Rules().Workloads {
		if !slices.Contains(audiences, w.Audience) {
			audiences = append(audiences, w.Audience)
		}
	}
	return audiences
}

// LoginJob exchanges a job's JWT for a token with the grants of every workload that admits it.
func (s *Service) LoginJob(r *http.Request, jwt string) (_ Issued, err error) {
	defer func() { s.noteRefusal(r, err) }()
	rules := s.Guard.Rules()
	said, err := issuer.Unverified(jwt)
	if len(rules.Workloads) == 0 {
		return Issued{}, refuse(http.StatusUnauthorized, "this server admits no jobs; auth.workloads says which may sign in")
	} else if err != nil {
		return Issued{}, refuse(http.StatusUnauthorized, "send the job's JWT as Bearer; what was sent was refused: %v", err)
	}
	admitting, claims, err := admit(r, rules.Workloads, jwt, said)
	if err != nil {
		return Issued{}, err
	}
	record := tokens.Token{Claims: claims}
	lifetime := admitting[0].Lifetime
	for _, w := range admitting {
		record.Rules, lifetime = append(record.Rules, w.Name), min(lifetime, w.Lifetime)
	}
	text, token, err := rules.Tokens.Issue(r.Context(), tokens.Job, "", lifetime, record)
	if err != nil {
		return Issued{}, storeError(err)
	}
	job := &auth.User{Name: strings.Join(record.Rules, "+"), Kind: auth.KindWorkload, Subject: claims.One("sub")}
	s.Audit.Record(r, job, "signed in", "issuer", claims.One("iss"), "token_id", token.ID(), "expires", token.Expires().Format(time.RFC3339))
	return Issued{text, token.Expires()}, nil
}

// admit returns at least one workload, and the verified claims. said has only the unverified ones.
func admit(r *http.Request, workloads []auth.Workload, jwt string, said issuer.Claims) (admitting []auth.Workload, claims issuer.Claims, _ error) {
	workloads = slices.DeleteFunc(slices.Clone(workloads), func(w auth.Workload) bool { return w.Issuer.URL != said.One("iss") })
	if len(workloads) == 0 {
		return nil, nil, refuse(http.StatusUnauthorized, "the JWT was refused: no workload has its issuer, %.200q", said.One("iss"))
	}
	workloads = slices.DeleteFunc(workloads, func(w auth.Workload) bool { return !slices.Contains(said["aud"], w.Audience) })
	if len(workloads) == 0 {
		return nil, nil, refuse(http.StatusUnauthorized, "the JWT was refused: no workload of its issuer has its audience, %.200q", strings.Join(said["aud"], ", "))
	}
	var invalid, unavailable error
	var nearest []string
	verdicts := map[*issuer.Issuer]error{} // a wrong signature makes an issuer wait for new keys
	for _, w := range workloads {
		err, asked := verdicts[w.Issuer]
		if !asked {
			var verified issuer.Claims
			if verified, err = w.Issuer.Verify(r.Context(), jwt, w.Audience); err == nil {
				claims = verified
			}
			verdicts[w.Issuer] = err
		}
		if _, is := errors.AsType[issuer.UnavailableError](err); is {
			unavailable = err
		} else if err != nil {
			invalid = cmp.Or(invalid, err)
		} else if w.Admits(claims) {
			admitting = append(admitting, w)
		} else if unmatched := claims.Unmatched(w.Claims); nearest == nil || len(unmatched) < len(nearest) {
			nearest = unmatched
		}
	}
	switch {
	case len(admitting) > 0:
		return admitting, claims, nil
	case claims != nil:
		return nil, nil, refuse(http.StatusForbidden, "no workload admits the job %.200q: %s", claims.One("sub"), describeClaims(claims, nearest))
	case unavailable != nil:
		return nil, nil, proxy.AsError(unavailable)
	}
	return nil, nil, refuse(http.StatusUnauthorized, "the JWT was refused: %v", invalid)
}

// describeClaims gives the job's own values, and never the wanted ones: anybody with an account at a public issuer gets this far.
func describeClaims(claims issuer.Claims, names []string) string {
	var parts []string
	for _, name := range names {
		if claims[name] == nil {
			parts = append(parts, "it has no claim "+name)
		} else {
			parts = append(parts, fmt.Sprintf("its %s is %.200q", name, strings.Join(claims[name], ", ")))
		}
	}
	return strings.Join(parts, ", and ")
}
