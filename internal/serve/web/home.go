package web

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/observe/activity"
	"repoproxy/internal/observe/missing"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
)

const (
	shownFailures = 8
	shownMisses   = 20
)

type homePage struct {
	api.Status
	// Repositories are those the user may read, and Repository the one that URL and Setup are for.
	Repositories    []string
	Repository, URL string
	Setup           []snippet
	// Traffic is nil for a user limited to repositories, as it counts them all.
	Traffic          *chart
	Faults, Absences []activity.Failure
	Misses           []missing.Miss
	MoreMisses       int
}

func (homePage) Title() string { return "Home" }

func (s *Site) home(r *http.Request) (homePage, error) {
	user := auth.UserOf(r)
	p := homePage{Status: s.api.Status(r)}
	if p.Repositories, p.Repository = readable(r, p.Status); len(p.Repositories) == 0 {
		return p, nil
	}
	base := s.api.BaseURL(r)
	if p.URL = base + "/maven2/"; p.Repository != "" {
		p.URL = base + "/repository/" + url.PathEscape(p.Repository) + "/"
	}
	p.Setup = setupSnippets(p.Status.Setup(setup.Options{Server: base, Repository: p.Repository, User: basicName(user)}))
	if user.Can(auth.Read, "") {
		p.Traffic = chartOf(s.recent.LastHour())
	}
	absences, faults := s.recent.Failures()
	p.Absences, p.Faults = visibleFailures(user, absences), visibleFailures(user, faults)

	misses, err := s.api.Missing.Current(r.Context())
	misses = slices.DeleteFunc(misses, func(m missing.Miss) bool { return !user.Can(auth.Read, m.Repository) })
	slices.SortStableFunc(misses, func(a, b missing.Miss) int { return time.Time.Compare(b.First, a.First) })
	p.Misses = misses[:min(len(misses), shownMisses)]
	if p.MoreMisses = len(misses) - len(p.Misses); p.Offline {
		p.Absences = slices.DeleteFunc(p.Absences, func(f activity.Failure) bool {
			return slices.ContainsFunc(p.Misses, func(m missing.Miss) bool { return m.Repository == f.Repository && m.Path == f.Path })
		})
	}
	return p, err
}

// readable lists the repositories that the request's user may read, the widest
// first, and picks the one asked for or else the first. "" stands for all upstreams.
func readable(r *http.Request, status api.Status) (names []string, chosen string) {
	if auth.UserOf(r).Can(auth.Read, "") {
		names = append(names, "")
	}
	names = append(names, slices.Sorted(maps.Keys(status.Groups))...)
	for _, u := range status.Upstreams {
		names = append(names, u.Name)
	}
	if chosen = r.FormValue("repository"); slices.Contains(names, chosen) {
		return names, chosen
	} else if len(names) == 0 {
		return nil, ""
	}
	return names, names[0]
}

func visibleFailures(user *auth.User, all []activity.Failure) []activity.Failure {
	all = slices.DeleteFunc(all, func(f activity.Failure) bool { return !user.Can(auth.Read, f.Repository) })
	return all[:min(len(all), shownFailures)]
}

// basicName is the one to send with the user's token. An issued one takes any, and a person's own may not suit a build's files.
func basicName(user *auth.User) string {
	if user.Issued != nil {
		return "token"
	}
	return user.Name
}
