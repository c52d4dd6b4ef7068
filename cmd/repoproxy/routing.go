package main

import (
	"bytes"
	"log/slog"
	"maps"
	"os"
	"reflect"
	"time"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/source"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// upstreams remembers what each upstream was built from. One that a reload leaves
// unchanged is kept, with its connections and any rest that it was asked to take.
type upstreams map[string]builtUpstream

type builtUpstream struct {
	*upstream.Upstream
	config upstream.Config
	ca     []byte
}

func (b builtUpstream) sameAs(other builtUpstream) bool {
	// A layout holds a function, which DeepEqual never finds equal.
	sameLayout := b.config.Layout.Equal(other.config.Layout)
	b.config.Layout, other.config.Layout = layout.Layout{}, layout.Layout{}
	return sameLayout && reflect.DeepEqual(b.config, other.config) && bytes.Equal(b.ca, other.ca)
}

func (all upstreams) clone() upstreams { return maps.Clone(all) }

func (all upstreams) closeUnless(kept upstreams) {
	for name, built := range all {
		if kept[name].Upstream != built.Upstream {
			built.Close()
		}
	}
}

// routing builds the rules that a configuration describes, and makes all match it.
func (all upstreams) routing(cfg *config.Config, host func(name string) (*hosted.Repository, error), log *slog.Logger) (proxy.Routing, error) {
	routing := proxy.Routing{
		Offline:     cfg.Offline,
		Sources:     map[string]source.Source{},
		Standalone:  cfg.Standalone,
		Groups:      cfg.Groups,
		MergeJSON:   cfg.MergeJSON,
		MetadataTTL: time.Duration(cfg.Cache.MetadataTTL),
		NotFoundTTL: time.Duration(cfg.Cache.NotFoundTTL),
		Policy:      proxy.Policy(cfg.Policy),
	}
	for _, settings := range cfg.Upstreams {
		next := builtUpstream{config: upstreamConfig(cfg, settings, log)}
		if settings.Hosted {
			repository, err := host(settings.Name)
			if err != nil {
				return proxy.Routing{}, err
			}
			next.config.Local = repository
			routing.Sources[settings.Name] = hosted.Source{Repository: repository, GeneratePOMs: settings.GeneratePOMs, Checksums: next.config.Checksums}
		}
		next.ca, _ = os.ReadFile(settings.CAFile) // upstream.New reports a failure
		if old := all[settings.Name]; !old.sameAs(next) {
			var err error
			if next.Upstream, err = upstream.New(next.config); err != nil {
				return proxy.Routing{}, err
			}
			all[settings.Name] = next
		}
		routing.Upstreams = append(routing.Upstreams, all[settings.Name].Upstream)
	}
	maps.DeleteFunc(all, func(name string, _ builtUpstream) bool { return routing.Upstream(name) == nil })
	return routing, nil
}

func upstreamConfig(cfg *config.Config, u config.Upstream, log *slog.Logger) upstream.Config {
	headers := map[string]string{}
	for name, value := range u.Headers {
		headers[name] = value.Reveal()
	}
	built := upstream.Config{
		Name: u.Name, URL: u.URL, Mirrors: u.Mirrors,
		Username: u.Username, Password: u.Password.Reveal(), Headers: headers,
		CAFile: u.CAFile, Authorities: u.Authorities, Proxy: u.Proxy, UserAgent: userAgent(cfg.Contact),
		Owns: u.Owns, Include: u.Include, Exclude: u.Exclude,
		NoReleases: !u.Releases, NoSnapshots: !u.Snapshots, MinAge: time.Duration(u.MinAge),
		Layout: u.Layout, Mutable: u.Mutable, GeneratePOMs: u.GeneratePOMs,
		Replicated: cfg.Cache.Shared != "", KeepSnapshots: u.KeepSnapshots,
		MissingStatuses: u.MissingStatuses, Checksums: upstream.Checksums(u.Checksums),
		MaxRequests: u.MaxRequests, MaxSize: int64(cfg.Cache.MaxArtifactSize),
		Patience: time.Duration(u.Patience), Logger: log,
	}
	if u.PasswordFile != "" {
		built.Passwords = config.PasswordFile(u.PasswordFile)
	} else if u.PasswordCommand.IsSet() {
		built.Passwords, built.PasswordPause = u.PasswordCommand, 5*time.Second
	}
	return built
}

// userAgent has the form that Central asks of tools: name, version and a contact.
func userAgent(contact string) string {
	agent := "repoproxy/" + buildVersion()
	if contact != "" {
		agent += " (+" + contact + ")"
	}
	return agent
}
