package oldserver

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
)

// nexusEntry is a repository's settings, of which any may be null.
type nexusEntry struct {
	Online  *bool
	Storage struct{ WritePolicy string }
	Maven   struct{ VersionPolicy, LayoutPolicy string }
	Proxy   struct {
		RemoteURL                     string
		ContentMaxAge, MetadataMaxAge json.Number
	}
	NegativeCache struct {
		Enabled    *bool
		TimeToLive json.Number
	}
	HTTPClient struct {
		Blocked        bool
		Authentication struct{ Type, Username string }
	}
	RoutingRuleName string
	Group           struct{ MemberNames []string }
	Cleanup         struct{ PolicyNames []string }
}

// nexusSettings compares the two lists, since each silently leaves out what the user lacks its right to.
func (s *Server) nexusSettings(ctx context.Context, all []Settings) ([]Settings, error) {
	var entries []json.RawMessage
	if _, err := s.getIfAllowed(ctx, "/service/rest/v1/repositorySettings", &entries); err != nil {
		return nil, err
	}
	byName := map[string]json.RawMessage{}
	for _, raw := range entries {
		var e struct{ Name, Format, Type string }
		if json.Unmarshal(raw, &e) != nil || e.Name == "" {
			continue // if it is listed, it is asked for by its name
		}
		if byName[e.Name] = raw; !slices.ContainsFunc(all, func(r Settings) bool { return r.Name == e.Name }) {
			all = append(all, Settings{Repository: Repository{e.Name, Type(strings.ToLower(e.Type)), strings.ToLower(e.Format), raw}, Unlisted: true})
		}
	}
	for i := range all {
		r := &all[i]
		if !r.IsMaven() {
			continue
		}
		raw := byName[r.Name]
		if raw == nil { // the path says maven, where the format is maven2
			var err error
			if r.Unknown, err = s.getIfAllowed(ctx, "/service/rest/v1/repositories/maven/"+url.PathEscape(string(r.Type))+"/"+url.PathEscape(r.Name), &raw); err != nil {
				return nil, err
			}
		}
		if r.Unknown == nil {
			r.Unknown = r.readNexus(raw)
		}
		var listed struct{ Attributes nexusEntry }
		if r.RemoteURL == "" && json.Unmarshal(r.Raw, &listed) == nil {
			r.RemoteURL = listed.Attributes.Proxy.RemoteURL
		}
	}
	return all, s.readRoutingRules(ctx, all)
}

func (r *Settings) readNexus(raw json.RawMessage) error {
	var e nexusEntry
	if err := json.Unmarshal(raw, &e); err != nil {
		return fmt.Errorf("its settings: %w", errNotJSON)
	}
	r.Offline, r.Blocked = e.Online != nil && !*e.Online, e.HTTPClient.Blocked
	r.NoSnapshots, r.NoReleases = strings.EqualFold(e.Maven.VersionPolicy, "RELEASE"), strings.EqualFold(e.Maven.VersionPolicy, "SNAPSHOT")
	r.WritePolicy, r.Layout = strings.ToUpper(e.Storage.WritePolicy), strings.ToUpper(e.Maven.LayoutPolicy)
	r.RemoteURL, r.Username, r.Login = e.Proxy.RemoteURL, e.HTTPClient.Authentication.Username, e.HTTPClient.Authentication.Type
	r.MetadataAge, r.ContentAge = ageOf(e.Proxy.MetadataMaxAge, time.Minute), ageOf(e.Proxy.ContentMaxAge, time.Minute)
	if r.NotFoundAge = ageOf(e.NegativeCache.TimeToLive, time.Minute); e.NegativeCache.Enabled != nil && !*e.NegativeCache.Enabled {
		r.NotFoundAge = Age{Known: true}
	}
	r.Members, r.CleanupPolicies = append([]string{}, e.Group.MemberNames...), e.Cleanup.PolicyNames
	if e.RoutingRuleName != "" {
		r.Rule = &RoutingRule{Name: e.RoutingRuleName}
	}
	return nil
}

func (s *Server) readRoutingRules(ctx context.Context, all []Settings) error {
	if !slices.ContainsFunc(all, func(r Settings) bool { return r.Rule != nil }) {
		return nil
	}
	var rules []RoutingRule
	if refusal, err := s.getIfAllowed(ctx, "/service/rest/v1/routing-rules", &rules); cmp.Or(refusal, err) != nil {
		return err
	}
	for _, r := range all {
		for _, rule := range rules {
			if r.Rule != nil && r.Rule.Name == rule.Name {
				r.Rule.Mode, r.Rule.Matchers = strings.ToUpper(rule.Mode), rule.Matchers
			}
		}
	}
	return nil
}
