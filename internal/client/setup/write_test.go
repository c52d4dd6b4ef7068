package setup_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"repoproxy/internal/client/setup"
)

const proxyURL = "http://127.0.0.1:8080"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// targetWith saves a client's file in a folder of its own.
func targetWith(t *testing.T, client, content string) setup.Target {
	t.Helper()
	target := setup.Target{Client: client, Path: filepath.Join(t.TempDir(), "file")}
	must(t, os.WriteFile(target.Path, []byte(content), 0o600))
	return target
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func write(t *testing.T, target setup.Target, o setup.Options) setup.Outcome {
	t.Helper()
	if o.Server == "" {
		o.Server = proxyURL
	}
	outcome, err := setup.Write(target, o)
	must(t, err)
	return outcome
}

func undo(t *testing.T, target setup.Target) setup.Outcome {
	t.Helper()
	outcome, err := setup.Undo(target)
	must(t, err)
	return outcome
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if diff := cmp.Diff(want, contentOf(t, path)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", filepath.Base(path), diff)
	}
}

// userEdit replaces the last occurrence of old.
func userEdit(t *testing.T, target setup.Target, old, new string) {
	t.Helper()
	content := contentOf(t, target.Path)
	at := strings.LastIndex(content, old)
	if at < 0 {
		t.Fatalf("no %q in:\n%s", old, content)
	}
	must(t, os.WriteFile(target.Path, []byte(content[:at]+new+content[at+len(old):]), 0o600))
}

func isSubsequence(part, whole string) bool {
	for i := 0; i < len(whole) && part != ""; i++ {
		if whole[i] == part[0] {
			part = part[1:]
		}
	}
	return part == ""
}

func usersFiles(t *testing.T) map[string]map[string]string {
	const ordinary = "<settings>\n\t<!-- Jörg's <mirrors> -->\n\t<mirrors>\n\t\t<mirror><id>a</id><mirrorOf>central</mirrorOf></mirror>\n\t</mirrors>\n</settings>\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(ordinary)
	must(t, err)
	files := map[string]map[string]string{
		"maven": {
			"ordinary":         ordinary,
			"UTF-16":           utf16,
			"Latin-1":          `<?xml version="1.0" encoding="ISO-8859-1"?>` + strings.ReplaceAll(ordinary, "ö", "\xf6"),
			"only a comment":   "<!-- later -->\n",
			"self-closed root": `<settings xmlns="http://maven.apache.org/SETTINGS/1.2.0" />`,
			"empty sections":   "<settings><servers/><mirrors />\n  <profiles></profiles>\n  <activeProfiles>\n  </activeProfiles></settings>",
			"prefixes":         `<s:settings xmlns:s="http://maven.apache.org/SETTINGS/1.0.0"><s:mirrors/></s:settings>`,
			"HTTP proxies":     "<settings><proxies><proxy/><proxy><nonProxyHosts/></proxy><proxy><nonProxyHosts>\n a|b\n</nonProxyHosts></proxy></proxies></settings>",
		},
		"ivy": {
			"self-closed root": "<ivysettings/>",
			"a chain":          "<ivysettings>\n <settings defaultResolver='c'/>\n <resolvers><chain name='c'/></resolvers>\n</ivysettings>\n",
		},
		"gradle": {"their own script": "println 'J\xf6rg'\n"},
		"sbt": {
			"ordinary":        "# mine\n[repositories]\n  local\n  corp: https://corp.test/\n",
			"only the header": "[repositories]\n",
			"another section": "[ivy]\n  ivy-home: /ivy\n",
		},
	}
	for client, named := range files {
		named["empty"] = ""
		named["printed"] = render(t, client, setup.Options{Server: "http://old.test", User: "old"})
	}
	return files
}

func TestWriteKeepsEveryByteAndUndoReversesIt(t *testing.T) {
	savedAs := map[string]func(string) string{
		"as it is":           func(s string) string { return s },
		"by Windows":         func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		"with no last break": func(s string) string { return strings.TrimSuffix(s, "\n") },
	}
	for client, files := range usersFiles(t) {
		for name, content := range files {
			for how, save := range savedAs {
				if name == "UTF-16" && how != "as it is" {
					continue
				}
				t.Run(client+"/"+name+"/"+how, func(t *testing.T) {
					original := save(content)
					target := targetWith(t, client, original)

					wantContent(t, write(t, target, setup.Options{}).Backup, original)
					written := contentOf(t, target.Path)
					if !isSubsequence(original, written) || !strings.Contains(strings.ReplaceAll(written, "\x00", ""), proxyURL+"/maven2") {
						t.Errorf("wrote:\n%s", written)
					}
					if strings.Contains(original, "\r\n") && strings.Count(written, "\n") != strings.Count(written, "\r\n") {
						t.Errorf("mixed line breaks: %q", written)
					}
					if again := write(t, target, setup.Options{}); again.Change != setup.Unchanged {
						t.Errorf("a second write: %+v", again)
					}

					other := setup.Options{Server: "https://other.test", User: "ci", Tag: "nightly"}
					direct := targetWith(t, client, original)
					write(t, direct, other)
					write(t, target, other)
					wantContent(t, target.Path, contentOf(t, direct.Path))

					undo(t, target)
					wantContent(t, target.Path, original)
					if entries, _ := os.ReadDir(filepath.Dir(target.Path)); len(entries) != 2 {
						t.Errorf("want the file and one backup, got %v", entries)
					}
				})
			}
		}
	}
}

func TestUndoDeletesAFileThatWriteCreated(t *testing.T) {
	for _, client := range setup.Clients() {
		target := setup.Target{Client: client, Path: filepath.Join(t.TempDir(), "a", "b", "file")}
		changes := []setup.Change{
			undo(t, target).Change, write(t, target, setup.Options{}).Change,
			write(t, target, setup.Options{User: "ci"}).Change, undo(t, target).Change,
		}
		if diff := cmp.Diff([]setup.Change{setup.Unchanged, setup.Created, setup.Edited, setup.Deleted}, changes); diff != "" {
			t.Errorf("%s: %s", client, diff)
		}
		if entries, _ := os.ReadDir(filepath.Dir(target.Path)); len(entries) > 0 {
			t.Errorf("%s left %v", client, entries)
		}
	}
}

func TestEditsSinceWriteSurviveUndo(t *testing.T) {
	const (
		noFile = "no file"
		mirror = "<mirror><id>mine</id></mirror>"
		copied = "<mirror><!-- repoproxy setup: added 01234567 --><id>mine</id></mirror>"
	)
	for name, c := range map[string]struct{ client, before, old, new, want string }{
		"in their section":     {"maven", "<settings><a>1</a></settings>", "<a>1", "<a>2", "<settings><a>2</a></settings>"},
		"in a created section": {"maven", "<settings>\n</settings>", "</mirrors>", mirror + "</mirrors>", "<settings>\n  <mirrors>\n  " + mirror + "</mirrors>\n</settings>"},
		"in an opened section": {"maven", "<settings><mirrors/></settings>", "</mirrors>", mirror + "</mirrors>", "<settings><mirrors>\n" + mirror + "</mirrors></settings>"},
		"a copy of ours":       {"maven", "<settings><mirrors></mirrors></settings>", "</mirrors>", copied + "</mirrors>", "<settings><mirrors>" + copied + "</mirrors></settings>"},
		"in a created file":    {"ivy", noFile, "</ivysettings>", "<a/></ivysettings>", "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<ivysettings>\n<a/></ivysettings>\n"},
		"after the script":     {"gradle", noFile, "\n", "\nprintln 1\n", "println 1\n"},
		"after our section":    {"sbt", noFile, "\n", "\n  corp: u\n", "[repositories]\n  local\n  corp: u\n"},
		"among our lines":      {"sbt", "[repositories]\n", "  repoproxy: ", "  corp: u\n  repoproxy: ", "[repositories]\n  corp: u\n"},
	} {
		t.Run(name, func(t *testing.T) {
			target := targetWith(t, c.client, c.before)
			if c.before == noFile {
				must(t, os.Remove(target.Path))
			}
			write(t, target, setup.Options{})
			userEdit(t, target, c.old, c.new)
			write(t, target, setup.Options{Tag: "again"})
			undo(t, target)
			wantContent(t, target.Path, c.want)
		})
	}
}

func TestEditsToOurOwnEntriesAreBackedUp(t *testing.T) {
	for _, client := range setup.Clients() {
		target := targetWith(t, client, "")
		first := write(t, target, setup.Options{}).Backup
		userEdit(t, target, ":8080", ":9090")
		edited := contentOf(t, target.Path)

		wantContent(t, undo(t, target).Backup, edited)
		wantContent(t, first, "")
		wantContent(t, target.Path, "")
	}
}

func TestBadFilesAreRefusedAndLeftAlone(t *testing.T) {
	for _, c := range []struct{ client, content, want string }{
		{"maven", "<settings>\n<mirrors></settings>", "line 2: <mirrors> is closed by </settings>"},
		{"maven", "<project/>", "<project>, not <settings>"},
		{"ivy", `<ivysettings><include url="x"/></ivysettings>`, "defaultResolver"},
		{"sbt", "\xff\xfe[\x00", "UTF-16"},
		{"gradle", "// repoproxy setup: begin 0\nprintln 1\n", "is missing"},
	} {
		target := targetWith(t, c.client, c.content)
		if _, err := setup.Write(target, setup.Options{Server: proxyURL}); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), target.Path) {
			t.Errorf("%q: got %v, want %q", c.content, err, c.want)
		}
		wantContent(t, target.Path, c.content)
		if entries, _ := os.ReadDir(filepath.Dir(target.Path)); len(entries) != 1 {
			t.Errorf("%q left %v", c.content, entries)
		}
	}
}
