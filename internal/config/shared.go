package config

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"time"
)

// S3 says how to reach the bucket of Cache.Shared. AWS's usual variables fill in
// the endpoint and the region.
type S3 struct {
	Endpoint  string `key:"endpoint"`
	Region    string `key:"region"`
	PathStyle bool   `key:"path_style"`
	AccessKey string `key:"access_key"`
	SecretKey Secret `key:"secret_key"`
}

// maxSharedWait is when a request to the bucket is given up anyway.
const maxSharedWait = 4 * time.Second

var bucketURL = regexp.MustCompile(`^s3://[a-z0-9][a-z0-9.-]{1,61}[a-z0-9](/[\w.=-]+)*/?$`)

func (l *loader) resolveShared(c *Config) error {
	if wait := time.Duration(c.Cache.SharedWait); wait <= 0 || wait > maxSharedWait {
		return l.at(&c.Cache.SharedWait).errorf("must be more than 0 and at most %s", maxSharedWait)
	}
	s3 := &c.Cache.S3
	if c.Cache.Shared == "" {
		if *s3 != (S3{}) {
			return l.at(s3).errorf("has no effect without cache.shared")
		}
		return nil
	}
	if !bucketURL.MatchString(c.Cache.Shared) {
		return l.at(&c.Cache.Shared).errorf("expected s3://BUCKET or s3://BUCKET/PREFIX; the endpoint and credentials go under cache.s3")
	}
	variable := func(name string) string { value, _ := l.lookupEnv(name); return value }
	s3.Endpoint = cmp.Or(s3.Endpoint, variable("AWS_ENDPOINT_URL_S3"), variable("AWS_ENDPOINT_URL"))
	s3.Region = cmp.Or(s3.Region, variable("AWS_REGION"), variable("AWS_DEFAULT_REGION"))
	if s3.Endpoint != "" {
		endpoint, err := url.Parse(s3.Endpoint)
		if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" || endpoint.User != nil || len(endpoint.Path) > 1 {
			return l.at(&c.Cache.Shared).errorf("its endpoint (cache.s3.endpoint or AWS_ENDPOINT_URL) must be like https://s3.example:9000, with no path or credentials")
		}
	}
	if (s3.AccessKey == "") != (s3.SecretKey == "") {
		return l.at(s3).errorf("give both access_key and secret_key, or neither")
	}
	return nil
}

// checkHosted refuses the keys that would say nothing about files that are this server's own.
func (l *loader) checkHosted(u *Upstream) error {
	if u.KeepSnapshots < 0 || u.KeepSnapshots > 0 && !u.Hosted {
		return l.at(&u.KeepSnapshots).errorf("takes a number of builds, on an upstream that has hosted: true")
	}
	remote := []string{u.URL, u.Username, u.Password.Reveal(), u.PasswordFile, u.CAFile}
	if u.Hosted && (slices.Max(remote) != "" || len(u.Mirrors)+len(u.Headers)+len(u.MissingStatuses) > 0 || u.PasswordCommand.IsSet() || u.Layout.String() != "maven2") {
		return l.at(&u.Hosted).errorf("a hosted repository has no url, mirrors, credentials or layout of its own")
	}
	return nil
}
