package auth

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"repoproxy/proxy"
)

func account(name string, right Right, repositories ...string) Account {
	return Account{Name: name, TokenSHA256: sha256.Sum256([]byte(name + ":tökén")), Grants: []Grant{{Rights: []Right{right}, Repositories: repositories}}}
}

func basic(credentials string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
}

func statusOf(err error) int {
	if err == nil {
		return http.StatusOK
	}
	return proxy.AsError(err).Status
}

func TestIdentify(t *testing.T) {
	users := []Account{account("ann", Read), account("bob", Read), {Name: "blank", TokenSHA256: sha256.Sum256(nil)}}
	const refused = "(refused)"
	for name, c := range map[string]struct {
		accounts     []Account
		header, want string
	}{
		"nothing":                         {users, "", ""},
		"Bearer":                          {users, "Bearer ann:tökén", "ann"},
		"scheme in any case":              {users, "bEARER  bob:tökén", "bob"},
		"Basic with a colon":              {users, basic("ann:ann:tökén"), "ann"},
		"Basic in ISO-8859-1":             {users, basic("ann:ann:t\xf6k\xe9n"), "ann"},
		"another user's token":            {users, basic("ann:bob:tökén"), refused},
		"start of a token":                {users, "Bearer ann:t", refused},
		"empty token":                     {users, basic("blank:"), refused},
		"bad base64":                      {users, "Basic !", refused},
		"unknown scheme":                  {users, "Digest ann:tökén", refused},
		"admin token under any name":      {users, basic("x:root"), "admin"},
		"Basic without accounts":          {nil, basic("old:password"), ""},
		"Bearer without accounts":         {nil, "Bearer wrong", ""},
		"another scheme without accounts": {nil, "token abc", ""},
	} {
		t.Run(name, func(t *testing.T) {
			user, err := NewGuard("root", Rules{AnonymousRead: true, Accounts: c.accounts}).Identify(t.Context(), c.header)
			got := refused
			if statusOf(err) != http.StatusUnauthorized {
				got = user.Name
			}
			if got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestNeed(t *testing.T) {
	members := map[string][]string{"": {"a", "b", "c"}, "a": {"a"}, "b": {"b"}, "c": {"c"}, "ab": {"a", "b"}}
	for name, c := range map[string]struct {
		open       bool
		account    Account
		right      Right
		repository string
		want       int
	}{
		"admin includes deploy":       {false, account("u", Admin), Deploy, "a", 200},
		"deploy excludes read":        {false, account("u", Deploy), Read, "a", 403},
		"member of a permitted group": {false, account("u", Read, "ab"), Read, "b", 200},
		"group of permitted members":  {false, account("u", Read, "a", "b"), Read, "ab", 200},
		"group with another member":   {false, account("u", Read, "a"), Read, "ab", 403},
		"limits that cover all":       {false, account("u", Read, "ab", "c"), Read, "", 200},
		"limited admin":               {false, account("u", Admin, "a"), Admin, "", 403},
		"unknown repository":          {false, account("u", Read, "a"), Read, "gone", 403},
		"limit that names nothing":    {false, account("u", Read, "gone"), Read, "a", 403},
		"no less than anonymous":      {true, account("u", Deploy, "a"), Read, "c", 200},
		"anonymous lends only read":   {true, account("u", Deploy, "a"), Deploy, "c", 403},
	} {
		t.Run(name, func(t *testing.T) {
			user, err := NewGuard("root", Rules{AnonymousRead: c.open, Accounts: []Account{c.account}, Members: members}).Identify(t.Context(), "Bearer u:tökén")
			if err != nil {
				t.Fatal(err)
			}
			if got := statusOf(user.Need(c.right, c.repository)); got != c.want {
				t.Errorf("status %d, want %d", got, c.want)
			}
		})
	}
}

func TestUnidentifiedRequestHasNoRights(t *testing.T) {
	if got := statusOf(UserOf(httptest.NewRequest(http.MethodGet, "/", nil)).NeedAnywhere(Read)); got != http.StatusUnauthorized {
		t.Errorf("status %d, want 401", got)
	}
}

func BenchmarkIdentify(b *testing.B) {
	for _, count := range []int{1, 10, 1000} {
		b.Run(fmt.Sprintf("users=%d", count), func(b *testing.B) {
			var rules Rules
			for i := range count {
				rules.Accounts = append(rules.Accounts, account(fmt.Sprint("u", i), Read))
			}
			guard, header := NewGuard("root", rules), basic("u0:u0:tökén")
			b.ReportAllocs()
			for b.Loop() {
				if _, err := guard.Identify(b.Context(), header); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
