package config

import (
	"reflect"
	"slices"
)

// Flags are the command-line settings. An empty one was not given.
type Flags struct {
	File      string
	Listen    string
	DataDir   string
	Offline   string   // "true" or "false"
	Upstreams []string // each [NAME=]URL or a preset's name
	// Variables are the names in the environment, for Load to find the misspelt ones.
	Variables []string
}

// Load reads and validates the configuration. Flags beat REPOPROXY_* variables,
// which beat the file, which beats the defaults. lookupEnv is os.LookupEnv or a
// stand-in for it.
func Load(flags Flags, lookupEnv func(string) (string, bool)) (*Config, error) {
	l := newLoader(flags, lookupEnv)
	root, err := l.readSources()
	if err != nil {
		return nil, err
	}
	if root, err = l.chooseUpstreams(root); err != nil {
		return nil, err
	}
	if root, err = l.shortenGroups(root); err != nil {
		return nil, err
	}
	config := &Config{Standalone: l.standalone, FromFile: l.fileHasSettings, EndsAt: l.endsAt, DefaultUpstreams: l.listedNone}
	if err := l.decode(root, "", reflect.ValueOf(config).Elem(), ""); err != nil {
		return nil, err
	}
	for _, check := range []func(*Config) error{
		l.checkVariables,
		l.checkListen,
		l.resolveDataDir,
		l.checkCache,
		l.resolveUpstreams,
		l.flattenGroups,
		l.resolveDeployTargets,
		l.resolveUsers,
		l.resolveOIDC,
		l.resolveWorkloads,
		l.resolveShared,
		l.resolveTLS,
		l.resolvePublicURL,
		l.resolveLogs,
		l.checkForward,
		l.checkContact,
		l.collectWarnings,
	} {
		if err := check(config); err != nil {
			return nil, err
		}
	}
	return config, nil
}

// Locate returns the listen address and data directory that Load would. It
// looks at no other key, so a command that only calls the running server works
// without that server's secrets.
func Locate(flags Flags, lookupEnv func(string) (string, bool)) (listen, dataDir string, err error) {
	l := newLoader(flags, lookupEnv)
	root, err := l.readSources()
	if err != nil {
		return "", "", err
	}
	location := emptyMapping().with("listen", root.get("listen")).with("data_dir", root.get("data_dir"))
	config := new(Config)
	if err := l.decode(location, "", reflect.ValueOf(config).Elem(), ""); err != nil {
		return "", "", err
	}
	if err := l.checkListen(config); err != nil {
		return "", "", err
	}
	if err := l.resolveDataDir(config); err != nil {
		return "", "", err
	}
	return config.Listen, config.DataDir, nil
}

// loader holds the state of one call to Load or Locate.
type loader struct {
	flags     Flags
	lookupEnv func(string) (string, bool)
	// keyVariables holds the names of all that would set a key.
	keyVariables map[string]bool
	// settings finds, by the address of a decoded field or list item, where it
	// was written.
	settings map[any]setting
	// usedVariables holds the variables that have already set a key.
	usedVariables map[string]bool
	// dropped maps the name of an upstream in the file to the flag or variable
	// whose list replaced it.
	dropped map[string]string
	// longGroups has the groups that are written as mappings.
	longGroups map[string]*longGroup
	// fileText is the file as it was written.
	fileText string
	// These become fields of the Config.
	standalone, warnings []string
	fileHasSettings      bool
	listedNone           bool
	endsAt               string
}

func newLoader(flags Flags, lookupEnv func(string) (string, bool)) *loader {
	return &loader{
		flags:         flags,
		lookupEnv:     lookupEnv,
		keyVariables:  map[string]bool{},
		settings:      map[any]setting{},
		usedVariables: map[string]bool{},
		dropped:       map[string]string{},
		longGroups:    map[string]*longGroup{},
	}
}

// readSources lays the variables and flags over the file, for every key but
// upstreams.
func (l *loader) readSources() (*node, error) {
	root, err := l.readFile()
	if err != nil {
		return nil, err
	}
	l.fileHasSettings = slices.ContainsFunc(root.entries, func(e entry) bool { return !e.value.isUnset() })
	l.endsAt = root.danglingKey()
	root = root.with("data_dir", l.variable(envPrefix+"DATA"))
	if root, err = l.overlayVariables(root, envPrefix, reflect.TypeFor[Config]()); err != nil {
		return nil, err
	}
	return root.
		with("listen", flagValue("--listen", l.flags.Listen)).
		with("offline", flagValue("--offline", l.flags.Offline)).
		with("data_dir", flagValue("--data", l.flags.DataDir)), nil
}

func flagValue(flag, text string) *node {
	if text == "" {
		return nil
	}
	return origin{layer: fromFlag, place: flag}.scalar(text)
}
