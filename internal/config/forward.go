package config

import (
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// Forward says which requests the server accepts as an HTTP proxy.
type Forward struct {
	Enabled   bool `key:"enabled"`
	Intercept bool `key:"intercept"`
	// Tunnel holds "host:port" and "*.host:port".
	Tunnel []string `key:"tunnel"`
}

func (l *loader) checkForward(c *Config) error {
	for i, entry := range c.Forward.Tunnel {
		host, port, splitErr := net.SplitHostPort(entry)
		number, portErr := strconv.ParseUint(port, 10, 16)
		_, notIP := netip.ParseAddr(host)
		name := strings.TrimPrefix(host, "*.")
		if splitErr != nil || portErr != nil || number == 0 || notIP != nil && (name == "" || name[0] == '.' || !hostName.MatchString(name)) {
			// The entry is not quoted, since a URL written here may hold a password.
			return l.at(&c.Forward.Tunnel[i]).errorf("entry %d is not a host and port, such as services.gradle.org:443 or *.example.com:443", i+1)
		}
		c.Forward.Tunnel[i] = net.JoinHostPort(host, strconv.FormatUint(number, 10))
	}
	return nil
}
