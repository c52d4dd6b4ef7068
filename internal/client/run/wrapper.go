package run

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/relay"
	"repoproxy/internal/maven/cli"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
)

// wrapper is the distribution that a project's Maven wrapper downloads.
type wrapper struct {
	// repository is empty unless the URL is that of Apache's distribution in a Maven repository.
	repository string
	path       layout.Path
}

var distributionURL = regexp.MustCompile(`(?m)^\s*distributionUrl\s*[=:]\s*(\S+)`)

func readWrapper(dotMvn string) (w wrapper, found bool) {
	text, _ := os.ReadFile(filepath.Join(dotMvn, "wrapper", "maven-wrapper.properties")) // most projects have none
	match := distributionURL.FindSubmatch(text)
	if match == nil {
		return w, false
	}
	const apache = "/org/apache/maven/apache-maven/"
	repository, rest, isApache := strings.Cut(strings.ReplaceAll(string(match[1]), `\`, ""), apache)
	if path, err := layout.Parse(apache[1:] + rest); isApache && err == nil {
		w = wrapper{repository, path}
	}
	return w, true
}

func (w wrapper) isStock() bool { return w.repository != "" }

// withWrapperDownload has the Maven wrapper of the project in dir get its distribution through
// the relay. The wrapper files it by URL, so one that it has from elsewhere is left alone.
func (r *run) withWrapperDownload(dir string, env []string) []string {
	start := intercept.Start{Dir: dir, Env: env}
	dotMvn, _ := cli.DotMvn(dir)
	w, _ := readWrapper(dotMvn)
	if service, _ := public.At(w.repository); dotMvn == "" || service.Name != public.Central || start.Getenv("MVNW_REPOURL") != "" {
		return env
	}
	target := relay.Target{ForCentral: true, TrustStore: newJVM(start).trustStore()}
	target.URL = w.repository
	plan, login := r.relay.Plan(target), relay.Login{}
	if plan.NeedsLogin {
		login = r.login()
	}
	if !plan.Relayed || r.isDirect(public.Central, w.repository) {
		return env
	}
	route := r.relay.Add(target, login)
	r.record.wrapperUses(route.Name, w.path)

	name := strings.TrimSuffix(strings.TrimSuffix(w.path.Name(), ".zip"), "-bin")
	installed := filepath.Join(cmp.Or(start.Getenv("MAVEN_USER_HOME"), filepath.Join(start.Getenv("HOME"), ".m2")), "wrapper", "dists", name)
	marker := filepath.Join(r.StateDir, "wrapper-"+digest(installed))
	// curl and wget would ask an HTTP proxy for the relay.
	proxied := start.Getenv("http_proxy") != "" && !strings.Contains(start.Getenv("no_proxy"), "127.0.0.1")
	if proxied || (exists(installed) || exists(installed+"-bin")) && !exists(marker) || os.WriteFile(marker, nil, 0o600) != nil {
		return env
	}
	env = append(env, "MVNW_REPOURL="+route.URL())
	if plan.NeedsLogin {
		env = append(env, "MVNW_USERNAME="+login.Username, "MVNW_PASSWORD="+login.Password)
	}
	return env
}
