package run

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/client/relay"
	"repoproxy/internal/maven/public"
)

// sbtRepositories are sbt's defaults, with the relay in the place of Central. A build's own resolvers follow them.
const sbtRepositories = `[repositories]
  local
  local-preloaded-ivy: file:///${sbt.preloaded-${sbt.global.base-${user.home}/.sbt}/preloaded/}, [organization]/[module]/[revision]/[type]s/[artifact](-[classifier]).[ext]
  local-preloaded: file:///${sbt.preloaded-${sbt.global.base-${user.home}/.sbt}/preloaded/}
  repoproxy-central: %s, allowInsecureProtocol
  typesafe-ivy-releases: https://repo.typesafe.com/typesafe/ivy-releases/, [organization]/[module]/[revision]/[type]s/[artifact](-[classifier]).[ext], bootOnly
`

// prepareSbt replaces Central, the one repository that can be told without running the build.
func (r *run) prepareSbt(start intercept.Start) (change intercept.Change, _ error) {
	options := strings.Fields(start.Getenv("JAVA_OPTS") + " " + start.Getenv("SBT_OPTS"))
	for _, name := range []string{".jvmopts", ".sbtopts"} {
		text, _ := os.ReadFile(start.Abs(name)) // most projects have none
		options = append(options, strings.Fields(strings.ReplaceAll(string(text), "-J-", "-"))...)
	}
	java := newJVM(start, options...)
	maps.Copy(java.properties, intercept.Properties(start.Args))
	base := java.inHome(".sbt")
	if named := java.properties["sbt.global.base"]; named != "" {
		base = start.Abs(named)
	}
	if java.properties["sbt.repository.config"] != "" || exists(filepath.Join(base, "repositories")) {
		return change, errors.New("it has a repositories file of its own")
	}
	central, _ := public.Named(public.Central)
	address, _ := url.Parse(central.URLs[1]) // it is a constant
	target := relay.Target{ForCentral: true}
	target.URL = address.String()
	plan, login := r.relay.Plan(target), relay.Login{}
	if obstacle := java.reach(&target, address); !plan.Relayed || plan.Borrowed && obstacle != "" || r.isDirect(public.Central, target.URL) {
		return change, errors.New("Central was left direct") //nolint:staticcheck // a name
	}
	if plan.NeedsLogin {
		login = r.login()
		// The launcher reads the first of these, and Coursier the second.
		ofLauncher, err := r.privateFile(fmt.Appendf(nil, "realm=repoproxy\nhost=127.0.0.1\nuser=%s\npassword=%s\n", login.Username, login.Password))
		if err != nil {
			return change, err
		}
		ofCoursier, err := r.privateFile(fmt.Appendf(nil, "run.host=127.0.0.1\nrun.username=%s\nrun.password=%s\nrun.https-only=false\nrun.auto=true\n", login.Username, login.Password))
		if err != nil {
			return change, err
		}
		change.Properties = []string{"-Dsbt.boot.credentials=" + ofLauncher, "-Dcoursier.credentials=" + ofCoursier}
	}
	file, err := r.slot.write("sbt-repositories", fmt.Sprintf(sbtRepositories, r.relay.Add(target, login).URL()))
	change.Properties = append(change.Properties, "-Dsbt.repository.config="+file)
	r.record.lostTrack("sbt does not ask for what it has")
	r.begin(nil, &preload.Options{})
	return change, err
}
