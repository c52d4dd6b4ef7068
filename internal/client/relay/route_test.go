package relay

import (
	"testing"

	"repoproxy/internal/client/setup"
)

func TestTheServerIsRecognisedByItsOldURLs(t *testing.T) {
	for _, c := range []struct{ server, address, want string }{
		{"https://repo.example", "https://repo.example/nexus/content/groups/public/", "/repository/public"},
		{"https://repo.example", "https://repo.example/artifactory/libs;build=1", "/repository/libs"},
		{"https://repo.example", "https://repo.example/artifactory/central-cache", "/repository/central"},
		{"https://repo.example/artifactory", "https://repo.example/artifactory/libs", "/repository/libs"},
		{"https://repo.example/artifactory", "https://repo.example/artifactory/maven2", "/maven2"},
		{"https://repo.example", "https://other.example/artifactory/libs", ""},
	} {
		r := &Relay{Options: Options{Server: Server{URL: c.server, Upstreams: []setup.Upstream{{Name: "central"}}}}}
		if got := r.pathOnServer(c.address); got != c.want {
			t.Errorf("%s is %q on %s, want %q", c.address, got, c.server, c.want)
		}
	}
}
