package main

import (
	"log/slog"
	"time"

	"repoproxy/internal/config"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// newRouting builds the upstreams and rules that a configuration describes.
func newRouting(cfg *config.Config, log *slog.Logger) (proxy.Routing, error) {
	routing := proxy.Routing{
		Offline:     cfg.Offline,
		Groups:      cfg.Groups,
		MergeJSON:   cfg.MergeJSON,
		MetadataTTL: time.Duration(cfg.Cache.MetadataTTL),
		NotFoundTTL: time.Duration(cfg.Cache.NotFoundTTL),
	}
	for _, settings := range cfg.Upstreams {
		u, err := upstream.New(upstreamConfig(cfg, settings, log))
		if err != nil {
			return proxy.Routing{}, err
		}
		routing.Upstreams = append(routing.Upstreams, u)
	}
	return routing, nil
}

func upstreamConfig(cfg *config.Config, u config.Upstream, log *slog.Logger) upstream.Config {
	headers := map[string]string{}
	for name, value := range u.Headers {
		headers[name] = value.Reveal()
	}
	return upstream.Config{
		Name: u.Name, URL: u.URL, Mirrors: u.Mirrors,
		Username: u.Username, Password: u.Password.Reveal(), Headers: headers,
		CAFile: u.CAFile, UserAgent: "repoproxy/" + buildVersion(),
		Owns: u.Owns, Include: u.Include, Exclude: u.Exclude,
		NoReleases: !u.Releases, NoSnapshots: !u.Snapshots,
		MissingStatuses: u.MissingStatuses, Checksums: upstream.Checksums(u.Checksums),
		MaxRequests: u.MaxRequests, MaxSize: int64(cfg.Cache.MaxArtifactSize),
		Logger: log,
	}
}
