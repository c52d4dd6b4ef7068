package fakeold

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// Settings are what an administrator has set for a repository. What is zero is null, or the default.
type Settings struct {
	// Secret keeps the settings from the user, who still sees the repository. Nexus's
	// list of settings silently leaves it out.
	Secret bool
	// VersionPolicy is RELEASE or SNAPSHOT, and WritePolicy ALLOW or DENY.
	VersionPolicy, WritePolicy string
	Offline, Blocked           bool
	RemoteURL, Username        string
	// Login is Nexus's type of authentication: username if there is a Username.
	Login string
	// MaxAge is that of metadata and of absences, in minutes, or -1. It is a day if zero.
	MaxAge   int
	Members  []string
	DeployTo string
	Rule     *RoutingRule
	Cleanup  []string
	// Includes and Excludes are Artifactory's patterns.
	Includes, Excludes string
	KeepSnapshots      int
	// Extra is laid over the answer's top level.
	Extra map[string]any
}

// RoutingRule is one of Nexus's.
type RoutingRule struct {
	Name     string   `json:"name"`
	Mode     string   `json:"mode"`
	Matchers []string `json:"matchers"`
}

// routeSettings adds the routes that give them. None gives a password, or anything to an anonymous user.
func (s *Server) routeSettings() {
	route := func(pattern string, answer func(*http.Request) any) {
		s.mux.HandleFunc("GET "+pattern, func(w http.ResponseWriter, r *http.Request) {
			if s.Kind == ArtifactoryFree {
				s.refuse(w, http.StatusBadRequest, onlyInPro)
			} else if body := answer(r); body == nil || !loggedIn(r) {
				s.refuse(w, http.StatusForbidden, "Forbidden")
			} else {
				writeJSON(w, body)
			}
		})
	}
	if s.Kind == Nexus {
		route("/service/rest/v1/repositorySettings", s.nexusSettingsList)
		route("/service/rest/v1/repositories/maven/{type}/{name}", s.settingsOfOne)
		route("/service/rest/v1/routing-rules", s.routingRules)
	} else {
		route("/api/repositories/configurations", s.artifactorySettingsList)
		route("/api/repositories/{name}", s.settingsOfOne)
	}
}

// isAdmin is false for a user from whom any settings are kept.
func (s *Server) isAdmin() bool {
	return !slices.ContainsFunc(s.repositories, func(r *Repository) bool { return r.Secret })
}

func (s *Server) settingsOfOne(request *http.Request) any {
	switch r := s.find(request.PathValue("name")); {
	case r == nil || r.Hidden || r.Secret || s.Kind == Nexus && r.Type != request.PathValue("type"):
		return nil
	case s.Kind == Nexus:
		return r.nexusSettings()
	default:
		return r.artifactorySettings()
	}
}

func (s *Server) nexusSettingsList(*http.Request) any {
	list := []object{}
	for _, r := range s.visible() {
		if !r.Secret {
			list = append(list, r.nexusSettings())
		}
	}
	return list
}

func (s *Server) routingRules(*http.Request) any {
	if !s.isAdmin() {
		return nil
	}
	rules := []*RoutingRule{}
	for _, r := range s.repositories {
		if r.Rule != nil && !slices.Contains(rules, r.Rule) {
			rules = append(rules, r.Rule)
		}
	}
	return rules
}

func (r *Repository) nexusSettings() object {
	all := object{
		"name": r.Name, "format": cmp.Or(r.Format, "maven2"), "type": r.Type, "online": !r.Offline, "cleanup": nil, "routingRuleName": nil,
		"storage": object{"blobStoreName": "default", "writePolicy": cmp.Or(r.WritePolicy, "ALLOW_ONCE")},
		"maven":   object{"versionPolicy": cmp.Or(r.VersionPolicy, "MIXED"), "layoutPolicy": "PERMISSIVE"},
	}
	if r.Cleanup != nil {
		all["cleanup"] = object{"policyNames": r.Cleanup}
	}
	if r.Rule != nil {
		all["routingRuleName"] = r.Rule.Name
	}
	switch r.Type {
	case "group":
		all["group"], all["maven"] = object{"memberNames": r.Members}, nil
	case "proxy":
		client := object{"blocked": r.Blocked, "authentication": nil}
		if r.Username+r.Login != "" {
			client["authentication"] = object{"type": cmp.Or(r.Login, "username"), "username": r.Username}
		}
		all["httpClient"], all["storage"] = client, object{"writePolicy": "ALLOW"}
		all["proxy"] = object{"remoteUrl": r.RemoteURL, "contentMaxAge": -1, "metadataMaxAge": cmp.Or(r.MaxAge, 1440)}
		all["negativeCache"] = object{"enabled": true, "timeToLive": cmp.Or(r.MaxAge, 1440)}
	}
	maps.Copy(all, r.Extra)
	return all
}

func (s *Server) artifactorySettingsList(*http.Request) any {
	if !s.isAdmin() {
		return nil
	}
	byType := map[string][]object{}
	for _, r := range s.visible() {
		kind := strings.ToUpper(r.class())
		byType[kind] = append(byType[kind], r.artifactorySettings())
	}
	return byType
}

func (r *Repository) class() string {
	return cmp.Or(map[string]string{"hosted": "local", "proxy": "remote", "group": "virtual"}[r.Type], r.Type)
}

func (r *Repository) artifactorySettings() object {
	all := object{
		"key": r.Name, "rclass": r.class(), "packageType": strings.ToLower(cmp.Or(r.Format, "maven")), "repoLayoutRef": "maven-2-default",
		"includesPattern": cmp.Or(r.Includes, "**/*"), "excludesPattern": r.Excludes,
	}
	if r.Type == "group" {
		all["repositories"], all["defaultDeploymentRepo"] = append([]string{}, r.Members...), r.DeployTo
	} else {
		all["handleReleases"], all["handleSnapshots"] = r.VersionPolicy != "SNAPSHOT", r.VersionPolicy != "RELEASE"
		all["maxUniqueSnapshots"], all["blackedOut"], all["priorityResolution"] = r.KeepSnapshots, r.Offline, false
	}
	if r.Type == "proxy" {
		all["url"], all["username"], all["offline"] = r.RemoteURL, r.Username, r.Blocked
		all["retrievalCachePeriodSecs"], all["missedRetrievalCachePeriodSecs"] = 60*cmp.Or(r.MaxAge, 1440), 60*cmp.Or(r.MaxAge, 1440)
	}
	maps.Copy(all, r.Extra)
	return all
}

// shownAs returns the repository behind a name that Artifactory has for another's files: a remote
// one for KEY-cache, and for a virtual one its member that has the file. Otherwise it is name itself.
func (s *Server) shownAs(name, path string) string {
	if s.Kind == Nexus {
		return name
	}
	if key, isCache := strings.CutSuffix(name, "-cache"); isCache && s.find(name) == nil {
		if r := s.find(key); r != nil && r.Type == "proxy" {
			return key
		}
	}
	for queue, i := []string{name}, 0; i < len(queue); i++ {
		if r := s.find(queue[i]); r != nil && r.files[path] != nil {
			return r.Name
		} else if r != nil && !slices.Contains(queue[:i], r.Name) {
			queue = append(queue, r.Members...)
		}
	}
	return name
}
