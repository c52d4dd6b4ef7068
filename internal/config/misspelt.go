package config

import (
	"cmp"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// serviceVariable matches what Kubernetes and Docker's links set for a service whose name starts with ours.
var serviceVariable = regexp.MustCompile(`_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT(_\d+_(TCP|UDP|SCTP)(_\w+)?)?)$|^REPOPROXY_(\d+_)?ENV_`)

// checkVariables refuses a variable that was probably meant to set a key and sets none.
// Other programs' variables, and those that the file refers to, are none of its business.
func (l *loader) checkVariables(*Config) error {
	for _, name := range slices.Sorted(slices.Values(l.flags.Variables)) {
		if value, _ := l.lookupEnv(name); value == "" || !strings.HasPrefix(squeezed(name), squeezed(envPrefix)) {
			continue
		}
		isReferredTo := strings.Contains(l.fileText, "${"+name+"}") || strings.Contains(l.fileText, "${"+name+":-")
		if l.keyVariables[name] || isReferredTo || serviceVariable.MatchString(name) || l.isOfDropped(name) {
			continue
		}
		if meant, isNear := l.meantVariable(name); isNear {
			return origin{place: name}.errorf("unknown variable; the nearest valid one is %s", meant)
		}
	}
	return nil
}

// squeezed is the same for names that differ only in case and punctuation.
func squeezed(name string) string {
	return strings.NewReplacer("_", "", ".", "", "-", "").Replace(strings.ToUpper(name))
}

// isOfDropped reports whether a variable is that of an upstream which a flag has replaced.
func (l *loader) isOfDropped(name string) bool {
	for upstream := range l.dropped {
		key, isIts := strings.CutPrefix(name, envPrefix+"UPSTREAM_"+variableName(upstream)+"_")
		if isIts && slices.Contains(keysOf(reflect.TypeFor[Upstream]()), strings.ToLower(key)) {
			return true
		}
	}
	return false
}

// meantVariable returns the valid name that is most like another, and whether the other
// is close to it, lies in a section of the configuration, or names a rule without its section
// or by the word that other programs have for it.
func (l *loader) meantVariable(name string) (meant string, isNear bool) {
	given := squeezed(name)
	distance := func(valid string) int { return levenshtein.ComputeDistance(given, squeezed(valid)) }
	valid := slices.Sorted(maps.Keys(l.keyVariables))
	closest := func(among []string) string {
		return slices.MinFunc(among, func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
	}
	meant = closest(valid)
	const shortName = len("REPOPROXY") + 5 // two edits would turn one such word into many
	if distance(meant) <= 1 || distance(meant) == 2 && len(squeezed(meant)) > shortName {
		return meant, true
	}
	for _, rule := range []string{"DENY", "ALLOW_YOUNG", "ANONYMOUS", "USERS", "OWNS", "INCLUDE", "EXCLUDE", "MIN_AGE"} {
		if strings.HasSuffix(given, squeezed(rule)) {
			if same := slices.DeleteFunc(slices.Clone(valid), func(v string) bool { return !strings.HasSuffix(v, "_"+rule) }); len(same) > 0 {
				return closest(same), true
			}
		}
	}
	for guess, key := range map[string]string{
		"DENYLIST": "POLICY_DENY", "BLOCKLIST": "POLICY_DENY", "POLICY": "POLICY_DENY", "EXCLUDES": "POLICY_DENY", "TLS": "TLS_CERT",
		"AUTH": "AUTH_ANONYMOUS", "REQUIREAUTH": "AUTH_ANONYMOUS", "ANONYMOUSACCESS": "AUTH_ANONYMOUS", "OFFLINEMODE": "OFFLINE",
		"CONFIGFILE": "CONFIG", "CONFIGURATION": "CONFIG", "MAXSIZE": "CACHE_MAX_SIZE", "LISTENADDR": "LISTEN", "LISTENADDRESS": "LISTEN",
	} {
		if given == squeezed(envPrefix)+guess {
			return envPrefix + key, true
		}
	}
	for _, section := range []string{"AUTH_", "POLICY_", "TLS_", "CACHE_", "LOG_", "FORWARD_", "UPSTREAM_", "UPSTREAMS_", "GROUPS_", "CONFIG_FILE", "CONFIG_PATH"} {
		if strings.HasPrefix(strings.ToUpper(name), envPrefix+section) {
			return meant, true
		}
	}
	return meant, false
}
