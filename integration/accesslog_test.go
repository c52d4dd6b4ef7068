package integration

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAccessLog(t *testing.T) {
	for format, fields := range map[string][]string{
		"text": {"user=reader", "status=200", "upstream=corp", "path=/maven2/" + jarPath},
		"json": {`"user":"reader"`, `"status":200`, `"upstream":"corp"`, `"path":"/maven2/` + jarPath},
	} {
		t.Run(format, func(t *testing.T) {
			repo, jar := repoWithJar(t, "logged")
			dir := t.TempDir()
			name := filepath.Join(dir, "access.log")
			s := startServer(t, withUpstream("corp", repo), withEnv("REPOPROXY_LOG_FORMAT="+format, "REPOPROXY_LOG_ACCESS="+name),
				withConfig("auth: {users: [{name: reader, token: "+tokenFor("reader")+"}]}"))

			for range 3 {
				s.request("GET", "/maven2/"+jarPath, asBearer(tokenFor("reader"))).wantFile(t, jar)
			}
			eventually(t, "hits are logged too", func() bool { return strings.Count(readFile(t, dir, "access.log"), "\n") == 3 })
			must(t, os.Rename(name, name+".1"))
			s.hangUp("reloaded the")
			eventually(t, "the log is reopened", func() bool { _, err := os.Stat(name); return err == nil })
			s.request("GET", "/maven2/a%0d%0aforged%1b[2J%ff%22", http.Header{"User-Agent": {"x\" user=admin\t\u2028\xff"}}).wantStatus(t, 400)
			s.stop()

			for line := range strings.Lines(readFile(t, dir, "access.log.1")) {
				wantContains(t, line, fields...)
			}
			line := strings.TrimSuffix(readFile(t, dir, "access.log"), "\n")
			wantContains(t, line, `a\r\nforged`, `x\" user=admin`, "400")
			if strings.ContainsAny(line, "\r\n\t\x1b\u2028") || format == "json" && !json.Valid([]byte(line)) {
				t.Errorf("not one clean line: %q", line)
			}
		})
	}
}
