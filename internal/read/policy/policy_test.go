package policy

import (
	"strings"
	"testing"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

func patterns(t *testing.T, texts ...string) (all []pattern.Pattern) {
	t.Helper()
	for _, text := range texts {
		p, err := pattern.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, p)
	}
	return all
}

func path(t *testing.T, text string) layout.Path {
	t.Helper()
	p, err := layout.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// A path that starts with "!" must not be covered.
func TestRulesThatProtectHoldUnderEverySpelling(t *testing.T) {
	for text, paths := range map[string][]string{
		"com.acme:secret": {
			"com/acme/secret/1.0/secret-1.0.jar", "com/Acme/secret/1.0/secret-1.0.jar", "COM/ACME/SECRET/1.0/SECRET-1.0.JAR.SHA1",
			"com/acme/secret./1.0/secret-1.0.jar", "com/acme /secret/1.0/secret-1.0.jar", "com/acme/ſecret/1.0/ſecret-1.0.jar",
			"com.Acme/secret/1.0/secret-1.0.jar.asc", "com/acme/secret", "com/acme/Secret", "com/acme/secret.sha1", "com/acme/secret/1.0",
			"com/acme/secret/1.0/docs/api/index.html", "com/acme/secret/1.0-snapshot/secret-1.0-snapshot.jar",
			"!com/acme/secrets/1.0/secrets-1.0.jar", "!com/acme/secret/tool/1.0/tool-1.0.jar", "!com/acme/KEYS",
		},
		"Com.Acme":           {"com/acme", "com/acme/x/1/x-1.jar", "!com/acmecorp", "!com"},
		"g:a:1.0-RC1":        {"g/a/1.0-rc1/a-1.0-rc1.jar", "g/a/1.0-RC1", "!g/a/1.0-RC2/a-1.0-RC2.jar"},
		"g:a:*-SNAPSHOT":     {"g/A/1-snapshot/a-1-snapshot.jar", "g/A/1-SNAPSHOT/a-1-20260101.120000-1.jar", "!g/a/1/a-1.jar"},
		"g:a:[1,2)":          {"G/a/1.5/a-1.5.jar", "g/a/1.5./a-1.5.jar", "!g/a/2/a-2.jar"},
		"/com/acme/**/*.zip": {"com/Acme/x/1/x-1.ZIP", "com/acme/x/1/x-1.zip.", "!com/acme/x/1/x-1.jar"},
	} {
		rule := patterns(t, text)
		deny, owns := New(rule, nil), New(nil, nil, Upstream{Name: "public"}, Upstream{Name: "corp", Owns: rule})
		exclude := New(nil, nil, Upstream{Name: "public", Exclude: rule})
		for _, name := range paths {
			name, spared := strings.CutPrefix(name, "!")
			p := path(t, name)
			for kind, verdict := range map[string]Verdict{
				"deny": deny.For(p).Client(), "owns": owns.For(p).Source("public"), "exclude": exclude.For(p).Source("public"),
			} {
				if verdict.Refuses() == spared {
					t.Errorf("%s %s on %s: %+v", kind, text, name, verdict)
				}
			}
			if verdict := owns.For(p).Source("corp"); verdict.Refuses() {
				t.Errorf("the owner of %s may not serve %s: %+v", text, name, verdict)
			}
		}
	}
}

func TestRulesThatPermitHoldAsSpelt(t *testing.T) {
	p := New(nil, patterns(t, "g:a"), Upstream{Name: "u", Include: patterns(t, "g:a"), MinAge: time.Hour})
	for name, permitted := range map[string]bool{"g/a/1/a-1.jar": true, "g/A/1/A-1.jar": false} {
		if check := p.For(path(t, name)); check.Source("u").Refuses() == permitted || check.NeedsAge("u") == permitted {
			t.Errorf("%s: %+v, needs age %t", name, check.Source("u"), check.NeedsAge("u"))
		}
	}
}

func TestOwnersOfTwoSpellingsKeepTheirOwn(t *testing.T) {
	p := New(nil, nil, Upstream{Name: "lower", Owns: patterns(t, "g:a")}, Upstream{Name: "upper", Owns: patterns(t, "g:A")})
	for name, want := range map[string][2]string{"g/a/1/a-1.jar": {"", "lower"}, "g/A/1/A-1.jar": {"upper", ""}} {
		check := p.For(path(t, name))
		if got := [2]string{check.Source("lower").Owner, check.Source("upper").Owner}; got != want {
			t.Errorf("%s is kept from them by %q, want %q", name, got, want)
		}
	}
}

func TestDenyLeavesListsOfVersionsButNotOfBuilds(t *testing.T) {
	p := New(patterns(t, "g:a:1-SNAPSHOT", "g:b"), nil)
	for name, denied := range map[string]bool{
		"g/a/maven-metadata.xml": false, "g/b/maven-metadata.xml": false, "g/b/": true, "g/a/": false, "g/a/2-SNAPSHOT/maven-metadata.xml": false,
		"g/a/1-SNAPSHOT/maven-metadata.xml": true, "g/a/1-SNAPSHOT/maven-metadata.xml.sha1": true, "g/b/1-SNAPSHOT/repo-metadata.json": true,
	} {
		if verdict := p.For(path(t, name)).Listed(); verdict.Refuses() != denied {
			t.Errorf("%s: %+v", name, verdict)
		}
	}
}

func TestDenyOfVersionsSparesTheirDescriptors(t *testing.T) {
	p := New(patterns(t, "g:a:[1,2)", "g:wild:1.*", "g:b", "g:b:1", "/g/c/1/**"), nil)
	for name, denied := range map[string]bool{
		"g/a/1/a-1.pom": false, "g/a/1/a-1.pom.sha1": false, "g/a/1/a-1.pom.asc": false, "g/a/1/a-1.module": false, "g/wild/1.2/wild-1.2.pom": false,
		"g/a/1.1-SNAPSHOT/maven-metadata.xml": false, "g/a/1.1-SNAPSHOT/a-1.1-20260101.120000-1.pom": false,
		"g/a/1/a-1.jar": true, "g/a/1/a-1.pom.jar": true, "g/a/1/a-1.jar.asc": true, "g/a/1/a-1-sources.jar": true,
		"g/b/1/b-1.pom": true, "g/b/1-SNAPSHOT/maven-metadata.xml": true, "g/c/1/c-1.pom": true,
	} {
		if check := p.For(path(t, name)); check.Client().Refuses() != denied || !check.Listed().Refuses() {
			t.Errorf("%s: for a client %+v, in a list %+v", name, check.Client(), check.Listed())
		}
	}
}

func TestOwnsCoversTheNamesOfOtherLayouts(t *testing.T) {
	maven1, _ := layout.Named("maven1")
	p := New(nil, nil, Upstream{Name: "old", Layout: maven1}, Upstream{Name: "corp", Owns: patterns(t, "g:top-secret")})
	if verdict := p.For(path(t, "g/top/secret-1.0/top-secret-1.0.jar")).Source("old"); verdict.Owner != "corp" {
		t.Errorf("the upstream would be asked for g/jars/top-secret-1.0.jar: %+v", verdict)
	}
}

func TestWithinKeepsJustWhatBearsOnAProject(t *testing.T) {
	for text, bears := range map[string]bool{
		"g": true, "G:A": true, "g:a:[1,2)": true, "*:*:1": true, "/g/a/1/**": true, "**/*.pom": true, "g:b": false, "other": false, "/other/**": false,
	} {
		whole := New(nil, nil, Upstream{Name: "public"}, Upstream{Name: "corp", Owns: patterns(t, text)})
		near, pom := whole.Within(path(t, "g/a/")), path(t, "g/a/1/a-1.pom")
		if near.Restricts("public") != bears || near.For(pom).Source("public") != whole.For(pom).Source("public") {
			t.Errorf("%s: restricts %t, verdict %+v", text, near.Restricts("public"), near.For(pom).Source("public"))
		}
	}
}

func TestListUnderAnotherSpellingIsNotFetchedUnfiltered(t *testing.T) {
	p := New(patterns(t, "g:a:1"), nil, Upstream{Name: "u"})
	for name, refused := range map[string]bool{
		"g/a/Maven-metadata.xml": true, "g/a/REPO-METADATA.JSON.sha1": true, "g/a/maven-metadata.xml": false, "g/b/Maven-metadata.xml": false,
	} {
		if verdict := p.For(path(t, name)).Source("u"); verdict.Refuses() != refused {
			t.Errorf("%s: %+v", name, verdict)
		}
	}
}
