package main

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/internal/serve/signin"
)

func minuteOrNever(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.UTC().Format("2006-01-02 15:04 UTC")
}

func newTokens() *cobra.Command {
	command := &cobra.Command{Use: "tokens [PERSON]", Short: "List your personal tokens, or as an admin somebody's", Args: cobra.MaximumNArgs(1)}
	return (&operation[[]signin.Token]{
		method: http.MethodGet, name: "tokens",
		query: func(args []string) url.Values { return url.Values{"person": args} },
		render: func(t *table, list []signin.Token) {
			if len(list) == 0 {
				t.row("no tokens")
				return
			}
			t.row("ID", "NAME", "EXPIRES", "LAST USED", "")
			for _, token := range list {
				var limit string
				if token.ReadOnly {
					limit = "read only"
				}
				t.row(token.ID, token.Name, minuteOrNever(token.Expires), minuteOrNever(token.LastUsed), limit)
			}
		},
	}).attach(command)
}

func newRevoke() *cobra.Command {
	command := &cobra.Command{Use: "revoke ID|TOKEN", Short: "End one of your tokens, or as an admin anybody's", Args: cobra.ExactArgs(1)}
	return (&operation[api.Revoked]{
		method: http.MethodDelete, name: "tokens",
		query: func(args []string) url.Values {
			id := strings.TrimSpace(args[0])
			if len(id) > tokens.IDLength { // whatever secret this is, it must not go into a URL
				id = tokens.IDOf(id)
			}
			return url.Values{"id": {id}}
		},
		render: func(t *table, r api.Revoked) { t.row("revoked token " + r.ID) },
	}).attach(command)
}

func newPeople() *cobra.Command {
	command := &cobra.Command{Use: "people", Short: "List those who have signed in at the identity provider", Args: cobra.NoArgs}
	return (&operation[[]signin.Person]{
		method: http.MethodGet, name: "people",
		render: func(t *table, people []signin.Person) {
			if len(people) == 0 {
				t.row("nobody has signed in")
				return
			}
			t.row("ID", "NAME", "SIGNED IN", "STATE", "TOKENS", "GROUPS")
			for _, p := range people {
				state := "active"
				if p.Locked {
					state = "locked out"
				} else if time.Now().After(p.SignInBy) {
					state = "has to sign in"
				}
				t.row(p.ID, p.Name, minuteOrNever(p.SignedIn), state, strconv.Itoa(p.Tokens), strings.Join(p.Groups, ", "))
			}
		},
	}).attach(command)
}

func newLock() *cobra.Command {
	return lockCommand("lock", "Revoke a person's tokens and sessions, and bar them from signing in")
}

func newUnlock() *cobra.Command {
	return lockCommand("unlock", "Let a person who was locked out sign in again")
}

func lockCommand(name, short string) *cobra.Command {
	command := &cobra.Command{Use: name + " PERSON", Short: short, Args: cobra.ExactArgs(1)}
	return (&operation[signin.Locked]{
		method: http.MethodPost, name: name,
		query: func(args []string) url.Values { return url.Values{"person": args} },
		render: func(t *table, l signin.Locked) {
			if l.Locked {
				t.row("locked out " + l.Name + ", and revoked " + count(l.Revoked, "token"))
			} else {
				t.row(l.Name + " can sign in again")
			}
		},
	}).attach(command)
}
