// Package config turns defaults, a YAML file, REPOPROXY_* variables and flags
// into one validated Config.
//
// The sources are first laid over each other as a tree of text in which every
// value remembers where it was written. The tree is then decoded into the
// structs of this file, which are the only list of keys. Their tags are:
//
//	key      the name in the file and, in upper case, in the environment
//	default  the text used when no source gives a value
//	oneof    the accepted words, separated by spaces
//
// Every error is one line that starts with the place to fix and holds no secret.
package config

import (
	"log/slog"
	"net/url"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Config is a validated configuration. Its paths are absolute.
type Config struct {
	Listen          string            `key:"listen" default:"127.0.0.1:8080"`
	DataDir         string            `key:"data_dir"`
	Offline         bool              `key:"offline"`
	Log             Log               `key:"log"`
	ShutdownTimeout Duration          `key:"shutdown_timeout" default:"30s"`
	Cache           Cache             `key:"cache"`
	Prefetch        bool              `key:"prefetch" default:"true"`
	MergeJSON       []pattern.Pattern `key:"merge_json"`
	// Upstreams is never empty. The first has the highest priority.
	Upstreams []Upstream `key:"upstreams"`
	// Standalone names the default upstreams that stay out of /maven2. No key sets it.
	Standalone []string
	// Contact tells upstreams' operators whom to write to.
	Contact string `key:"contact"`
	// DeployTo maps a group to the hosted member that takes its deploys. The group's deploy_to sets it.
	DeployTo map[string]string
	// Groups maps a name to distinct upstream names, in priority order.
	// Nested groups are already flattened.
	Groups  map[string][]string `key:"groups"`
	Policy  Policy              `key:"policy"`
	Auth    Auth                `key:"auth"`
	TLS     TLS                 `key:"tls"`
	Forward Forward             `key:"forward"`
	// PublicURL is where clients reach the server, if that is through a reverse proxy.
	PublicURL string `key:"public_url"`

	// Warnings are about settings that probably do not do what they were written for.
	// Each starts with the place to fix.
	Warnings []string
	// FromFile is set if a file gave any setting.
	FromFile bool
	// EndsAt is the file's last key if that has no value, as when only a part was written.
	EndsAt string
	// DefaultUpstreams is set if no source has listed any.
	DefaultUpstreams bool
}

// Policy keeps versions from clients, and makes exceptions.
type Policy struct {
	Deny       []pattern.Pattern `key:"deny"`
	AllowYoung []pattern.Pattern `key:"allow_young"`
	Unverified []pattern.Pattern `key:"unverified"`
}

// TLS names PEM files that were found to hold a certificate and its key.
type TLS struct {
	Cert string `key:"cert"`
	Key  string `key:"key"`
}

// Log says what is logged, and how.
type Log struct {
	Level  slog.Level `key:"level" default:"info" oneof:"debug info warn error"`
	Format string     `key:"format" default:"text" oneof:"text json"`
	// Access is "stdout", "stderr", a file, or empty for no access log.
	Access string `key:"access"`
	// Audit is the same for the audit log, whose records go to the server's own log if it is empty.
	Audit string `key:"audit"`
}

// Cache holds the limits and lifetimes of what is cached.
type Cache struct {
	MaxSize         Size     `key:"max_size" default:"20GB"`
	MinFree         Size     `key:"min_free" default:"1GB"`
	Memory          Size     `key:"memory" default:"64MB"`
	MetadataTTL     Duration `key:"metadata_ttl" default:"10m"`
	NotFoundTTL     Duration `key:"not_found_ttl" default:"10m"`
	MaxArtifactSize Size     `key:"max_artifact_size" default:"16GB"`
	// Shared is s3://BUCKET/PREFIX, or empty.
	Shared string `key:"shared"`
	// SharedWait is the head start that Shared has on the upstreams.
	SharedWait Duration `key:"shared_wait" default:"500ms"`
	S3         S3       `key:"s3"`
}

// Upstream is one repository that the proxy asks.
type Upstream struct {
	Name string `key:"name"`
	// URL and Mirrors are absolute http, https or file URLs without
	// credentials, query, fragment or trailing slash.
	URL     string            `key:"url"`
	Mirrors []string          `key:"mirrors"`
	Owns    []pattern.Pattern `key:"owns"`
	Include []pattern.Pattern `key:"include"`
	Exclude []pattern.Pattern `key:"exclude"`
	// Username and Password are the ones to send, whether they were given by
	// their own keys, inside the URL or in PasswordFile.
	Username        string            `key:"username"`
	Password        Secret            `key:"password"`
	PasswordFile    string            `key:"password_file"`
	PasswordCommand Command           `key:"password_command"`
	Headers         map[string]Secret `key:"headers"`
	CAFile          string            `key:"ca_file"`
	MissingStatuses []int             `key:"missing_statuses"`
	Releases        bool              `key:"releases" default:"true"`
	Snapshots       bool              `key:"snapshots" default:"true"`
	Checksums       string            `key:"checksums" default:"verify" oneof:"verify require warn"`
	Layout          layout.Layout     `key:"layout" default:"maven2"`
	Mutable         []pattern.Pattern `key:"mutable" default:"**/*latest*/**, **/*nightly*/**, **/KEYS"`
	GeneratePOMs    bool              `key:"generate_poms"`
	Hosted          bool              `key:"hosted"`
	KeepSnapshots   int               `key:"keep_snapshots" default:"0"`
	Retention       []Retention       `key:"retention"`
	MinAge          Duration          `key:"min_age"`
	Patience        Duration          `key:"patience"`
	MaxRequests     int               `key:"max_requests" default:"64"`
	// Authorities and Proxy are as in upstream.Config. No key sets them.
	Authorities [][]byte
	Proxy       *url.URL
}
