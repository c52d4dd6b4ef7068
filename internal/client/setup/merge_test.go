package setup_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/settings"
)

func TestWhichRepositoriesMavenSendsToTheProxy(t *testing.T) {
	mirror := func(id, of, url string) string {
		return fmt.Sprintf("<mirrors><mirror><id>%s</id><mirrorOf>%s</mirrorOf><url>%s</url></mirror></mirrors>", id, of, url)
	}
	login := func(id string) string { return "<servers><server><id>" + id + "</id></server></servers>" }
	const corp = "<profiles><profile><repositories><repository><id>corp</id><url>https://corp.test/r/</url></repository></repositories></profile></profiles>"
	upstream := func(standalone bool) setup.Options {
		return setup.Options{Upstreams: []setup.Upstream{{Name: "c", URLs: []string{"https://CORP.test/r"}, Standalone: standalone}}}
	}
	for name, c := range map[string]struct {
		user, global string
		options      setup.Options
		mirrors      string
		note         string
	}{
		"a mirror of all":               {user: mirror("nexus", "*", "https://n.test") + login("nexus"), mirrors: "repoproxy=*", note: `mirror "nexus". If builds need`},
		"a mirror of Central":           {user: mirror("near", "central", "https://n.test"), mirrors: "repoproxy=* repoproxy-central=central", note: `mirror "near"`},
		"the installation's mirror":     {global: mirror("near", "central", "https://n.test"), mirrors: "repoproxy=* repoproxy-central=central"},
		"a mirror of a list":            {user: mirror("m", "central,corp", "https://n.test"), mirrors: "repoproxy=*,!corp"},
		"an exception to a mirror":      {user: mirror("m", "*,!corp", "https://n.test"), mirrors: "repoproxy=*,!corp"},
		"a mirror that is upstream":     {user: mirror("m", "corp", "https://corp.test/r"), options: upstream(false), mirrors: "repoproxy=* repoproxy-corp=corp"},
		"a blocked repository":          {user: mirror("m", "corp", "</url><blocked>true</blocked><url>"), options: setup.Options{All: true}, mirrors: "repoproxy=*,!corp"},
		"a private repository":          {user: corp, mirrors: "repoproxy=*,!corp", note: "stay as they were"},
		"one that is an upstream":       {user: corp + login("corp"), options: upstream(false), mirrors: "repoproxy=*"},
		"one that /maven2 leaves out":   {user: corp, options: upstream(true), mirrors: "repoproxy=*,!corp"},
		"one with --all":                {user: corp, options: setup.Options{All: true}, mirrors: "repoproxy=*", note: "not known as upstreams: corp"},
		"a login for a POM's":           {user: login("a&amp;b"), mirrors: "repoproxy=*,!a&b"},
		"a login for Central":           {user: login("central"), mirrors: "repoproxy=*"},
		"a login for this proxy":        {user: mirror("repoproxy", "*", proxyURL+"/maven2") + login("repoproxy"), mirrors: "repoproxy=*"},
		"a login for another proxy":     {user: mirror("repoproxy", "*", proxyURL+"0/maven2") + login("repoproxy"), mirrors: "repoproxy-2=*"},
		"a login and a second mirror":   {user: mirror("near", "central", "https://n.test") + login("repoproxy"), mirrors: "repoproxy=* repoproxy-central=central", note: "pass --user"},
		"our id on a mirror that stays": {user: mirror("repoproxy", "corp", proxyURL+"/repository/corp") + login("repoproxy"), mirrors: "repoproxy-2=*,!corp"},
		"a login and --user":            {user: login("repoproxy"), options: setup.Options{User: "ci"}, mirrors: "repoproxy-2=*"},
	} {
		t.Run(name, func(t *testing.T) {
			target := targetWith(t, "maven", "<settings>"+c.user+"</settings>")
			target.GlobalSettings = targetWith(t, "maven", "<settings>"+c.global+"</settings>").Path
			notes := strings.Join(write(t, target, c.options).Notes, "\n")

			doc, err := settings.Parse([]byte(contentOf(t, target.Path)))
			must(t, err)
			var ours []string
			for _, m := range doc.Root().All("mirrors", "mirror") {
				if len(m.Comments) == 0 {
					break
				}
				ours = append(ours, m.Value("id")+"="+m.Value("mirrorOf"))
			}
			if diff := cmp.Diff(c.mirrors, strings.Join(ours, " ")); diff != "" || !strings.Contains(notes, c.note) {
				t.Errorf("%s\nwant %q in:\n%s", diff, c.note, notes)
			}
		})
	}
}

// activeLines drops comments and indentation.
func activeLines(text, comment string) (lines []string) {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, comment) {
			lines = append(lines, line)
		}
	}
	return lines
}

func TestSbtAsksTheProxyAfterLocalRepositoriesAndBeforeOthers(t *testing.T) {
	target := targetWith(t, "sbt", "[repositories]\n local\n mine: file:///m\n repoproxy: http://old.test\n maven-central\n maven-local\n[ivy]\n a: file:x\n")
	write(t, target, setup.Options{Server: "https://new.test"})
	want := []string{"[repositories]", "local", "mine: file:///m", "repoproxy: https://new.test/maven2", "maven-central", "maven-local", "[ivy]", "a: file:x"}
	if diff := cmp.Diff(want, activeLines(contentOf(t, target.Path), "#")); diff != "" {
		t.Error(diff)
	}
}

func TestASavedGradleScriptIsTurnedOffAndTheUsersLinesAreNot(t *testing.T) {
	target := targetWith(t, "gradle", render(t, "gradle", setup.Options{Server: "http://old.test"})+"println 'mine'\n")
	write(t, target, setup.Options{})
	var got []string
	for _, line := range activeLines(strings.Replace(contentOf(t, target.Path), render(t, "gradle", setup.Options{Server: proxyURL}), "ours\n", 1), "//") {
		if !strings.HasPrefix(line, "import ") {
			got = append(got, line)
		}
	}
	if diff := cmp.Diff([]string{"println 'mine'", "ours"}, got); diff != "" {
		t.Error(diff)
	}
}
