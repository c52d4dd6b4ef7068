package setup

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
)

// ForwardOptions say how a JVM uses the server as its HTTP proxy.
type ForwardOptions struct {
	// Server is the proxy's URL, such as http://127.0.0.1:8080.
	Server string
	// TrustStore is the absolute path of a TrustStore, or empty for Java's own.
	TrustStore string
	// Loopback sends requests for loopback addresses to the proxy too.
	Loopback bool
	// User, if set, has Gradle log in with the token in REPOPROXY_TOKEN.
	User string
}

// plainWord admits what survives the launch scripts: Maven's splits its options
// at white space and knows no quoting, and Gradle's evaluates them.
var plainWord = regexp.MustCompile(`^[\pL\pN_./:@+=,~-]*$`)

// RenderForward returns a line for a POSIX shell that adds the proxy to the named
// client's options. For the client "" it returns the JVM's flags alone.
func RenderForward(client string, o ForwardOptions) (string, error) {
	flags, err := o.flags()
	if err != nil {
		return "", err
	}
	if o.User != "" && client != "gradle" {
		return "", errors.New("with --forward, --user is for gradle only; Maven takes a proxy's credentials from <proxies> in settings.xml")
	}
	var variable string
	switch client {
	case "":
		return strings.Join(flags, " ") + "\n", nil
	case "maven":
		// Maven's own transport ignores the JVM's proxy without this, which Resolver 2 has renamed.
		variable = "MAVEN_OPTS"
		flags = append(flags, "-Daether.connector.http.useSystemProperties=true", "-Daether.transport.apache.useSystemProperties=true")
	case "gradle":
		variable = "GRADLE_OPTS"
	case "sbt":
		variable = "SBT_OPTS"
	case "ivy":
		variable = "ANT_OPTS"
	default:
		return "", fmt.Errorf("unknown client %q: choose one of %s", client, strings.Join(Clients(), ", "))
	}
	return fmt.Sprintf("export %[1]s=\"${%[1]s:+$%[1]s }%[2]s\"\n", variable, strings.Join(flags, " ")), nil
}

func (o ForwardOptions) flags() (flags []string, err error) {
	server, err := url.Parse(o.Server)
	store := filepath.ToSlash(o.TrustStore)
	switch {
	case err != nil, server.Scheme != "http", !validHost.MatchString(server.Host), strings.Trim(server.Path, "/") != "":
		return nil, errors.New("with --forward the server must be like http://HOST:PORT: Java reaches a proxy neither over TLS nor under a path")
	case !plainWord.MatchString(store):
		return nil, fmt.Errorf("launch scripts would break up the path %q; choose one without spaces or special characters with --truststore", o.TrustStore)
	case !validUser.MatchString(o.User):
		return nil, fmt.Errorf("user %q needs escaping; set the proxy's credentials by hand", o.User)
	}
	for _, scheme := range []string{"http", "https"} {
		flags = append(flags, "-D"+scheme+".proxyHost="+server.Hostname(), "-D"+scheme+".proxyPort="+cmp.Or(server.Port(), "80"))
		if o.User != "" {
			flags = append(flags, "-D"+scheme+".proxyUser="+o.User, "-D"+scheme+".proxyPassword=${REPOPROXY_TOKEN:?}")
		}
	}
	if o.Loopback {
		flags = append(flags, "-Dhttp.nonProxyHosts=") // any other value is added to the loopback names
	}
	if store != "" {
		flags = append(flags, "-Djavax.net.ssl.trustStore="+store, "-Djavax.net.ssl.trustStoreType=JKS")
	}
	return flags, nil
}
