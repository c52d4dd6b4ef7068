package run

import (
	"cmp"
	"net/url"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/relay"
	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/settings"
)

// jvm is what is known of the Java that will run a tool.
type jvm struct {
	start      intercept.Start
	properties map[string]string
}

// newJVM takes the options that the tool's script will add, which a start of java already has.
func newJVM(start intercept.Start, ofScript ...string) jvm {
	if start.IsJava {
		ofScript = start.JVM
	}
	words := func(name string) []string { return strings.Fields(start.Getenv(name)) }
	j := jvm{start, intercept.Properties(slices.Concat(words("JAVA_TOOL_OPTIONS"), words("JDK_JAVA_OPTIONS"), ofScript, words("_JAVA_OPTIONS")))}
	if j.properties["user.home"] == "" {
		// Java goes by the system's list of users, and by HOME only if that has no entry.
		j.properties["user.home"] = start.Getenv("HOME")
		if account, err := user.Current(); err == nil && account.HomeDir != "" {
			j.properties["user.home"] = account.HomeDir
		}
	}
	j.properties["user.home"], j.properties["user.dir"] = start.Abs(j.properties["user.home"]), start.Dir
	return j
}

func (j jvm) inHome(names ...string) string {
	return filepath.Join(j.properties["user.home"], filepath.Join(names...))
}

func (j jvm) trustStore() string {
	if name := j.properties["javax.net.ssl.trustStore"]; name != "" {
		return j.start.Abs(name)
	}
	if home := j.start.JavaHome(); home != "" {
		for _, name := range []string{"lib/security/jssecacerts", "lib/security/cacerts", "jre/lib/security/cacerts"} {
			if exists(filepath.Join(home, name)) {
				return filepath.Join(home, name)
			}
		}
	}
	return ""
}

// reach gives a target the JVM's network settings, and returns why the proxy cannot do as it does, if so.
func (j jvm) reach(t *relay.Target, address *url.URL) (obstacle string) {
	get := func(name string) string { return j.properties[address.Scheme+"."+name] }
	if t.Proxy == "" && get("proxyHost") != "" && !settings.MatchesHost(j.properties["http.nonProxyHosts"]+"|localhost|127.*|::1", address.Hostname()) {
		through := url.URL{Scheme: "http", Host: get("proxyHost") + ":" + cmp.Or(get("proxyPort"), map[string]string{"http": "80", "https": "443"}[address.Scheme])}
		if get("proxyUser") != "" {
			through.User = url.UserPassword(get("proxyUser"), get("proxyPassword"))
		}
		t.Proxy = relay.UnlessInEnvironment(t.URL, through.String())
	}
	if address.Scheme != "https" {
		return ""
	}
	t.TrustStore, t.TrustStorePassword = j.trustStore(), j.properties["javax.net.ssl.trustStorePassword"]
	switch {
	case j.properties["javax.net.ssl.keyStore"] != "":
		return "the build has a client certificate"
	case j.properties["maven.wagon.http.ssl.insecure"] == "true", j.properties["aether.connector.https.securityMode"] == "insecure",
		j.properties["aether.transport.https.securityMode"] == "insecure":
		return "the build does not check its certificate"
	case j.properties["javax.net.ssl.trustStore"] != "":
		if _, err := setup.TrustedIn(t.TrustStore, t.TrustStorePassword); err != nil {
			return "the build's trust store cannot be read"
		}
	}
	return ""
}

func exists(name string) bool {
	_, err := os.Stat(name)
	return err == nil
}
