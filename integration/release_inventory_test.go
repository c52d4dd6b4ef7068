//go:build release

package integration

import (
	"encoding/json"
	"maps"
	"slices"
	"time"
)

// inventory is what a data directory holds besides the files' bytes. Its types are
// not the product's, so that a field which the product drops shows as a difference.
type inventory struct {
	AdminToken string
	Tags       map[string]recordedTag
	// Versions are by "UPSTREAM COORDINATES".
	Versions map[string]recordedVersion
	// Users are those of a library, with the tags that fetched them.
	Users []recordedUser
}

type recordedTag struct {
	Name                         string
	Pinned, Overflowed           bool
	Updated                      time.Time
	Files, Bytes, Absences, Lost int
}

type recordedVersion struct {
	Dependencies []struct{ Group, Artifact, Version string }
	Artifacts    []struct {
		Name, SHA256, Signature, Origin string
		Size                            int
		Created                         time.Time
		DeployedBy                      string `json:"deployed_by"`
	}
}

type recordedUser struct {
	Repository, Group, Artifact, Version string
	Tags                                 []string
}

// takeInventory ends the test if the deployers, the pin or a user is lacking, so
// two inventories cannot be equal by being empty.
func (s *filledServer) takeInventory() inventory {
	s.t.Helper()
	s.awaitCatalog()
	all := inventory{AdminToken: s.operatorToken(), Tags: s.recordedTags(), Versions: map[string]recordedVersion{}}

	// Whether hosted files count as cached ones is no part of the promise.
	service := all.Tags["service"]
	service.Files, service.Bytes, service.Absences = 0, 0, 0
	all.Tags["service"] = service
	if !all.Tags["app"].Pinned || all.Tags["app"].Files == 0 || service.Name == "" {
		s.t.Fatalf("want the tags app, pinned, and service: %+v", all.Tags)
	}

	for _, v := range []struct {
		upstream, coords string
		deployers        []string
	}{
		{"corp", "com.acme:lib:1.0", []string{""}},
		{"corp", "com.acme:next:2.0-SNAPSHOT", []string{""}},
		{"public", "org.open:large:1.0", []string{""}},
		{"team", "com.team:service:1.0", []string{"ci"}},
		{"team", "com.team:service:1.1", []string{"alice"}},
		{"team", unfetchedCoords, []string{"ci"}},
		{"team", "com.team:service:2.0-SNAPSHOT", []string{"alice", "ci"}},
	} {
		version := askCatalog[recordedVersion](s.server, "version?repository="+v.upstream+"&coordinates="+v.coords)
		deployers := map[string]bool{}
		for _, file := range version.Artifacts {
			deployers[file.DeployedBy] = true
		}
		if got := slices.Sorted(maps.Keys(deployers)); !slices.Equal(got, v.deployers) {
			s.t.Fatalf("%s has files deployed by %q, want %q", v.coords, got, v.deployers)
		}
		all.Versions[v.upstream+" "+v.coords] = version
	}

	all.Users = askCatalog[struct{ Items []recordedUser }](s.server, "used-by?coordinates=org.open:small&transitive=true").Items
	if len(all.Users) != 2 {
		s.t.Fatalf("want lib, and service through it, as users: %+v", all.Users)
	}
	return all
}

func (s *server) recordedTags() map[string]recordedTag {
	s.t.Helper()
	var tags []recordedTag
	must(s.t, json.Unmarshal([]byte(s.admin("tags", "--json").wantExit(s.t, 0).stdout), &tags))
	byName := map[string]recordedTag{}
	for _, tag := range tags {
		byName[tag.Name] = tag
	}
	return byName
}
