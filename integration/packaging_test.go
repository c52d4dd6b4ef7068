package integration

import (
	"regexp"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"repoproxy/internal/config"
)

func TestComposeFileConfiguresTheServer(t *testing.T) {
	var compose struct {
		Services map[string]struct {
			Environment map[string]string
			Grace       time.Duration `yaml:"stop_grace_period"`
		}
	}
	must(t, yaml.Unmarshal([]byte(readFile(t, moduleRoot, "compose.yaml")), &compose))
	service := compose.Services["repoproxy"]
	if len(service.Environment) == 0 {
		t.Fatal("compose.yaml sets no variables for repoproxy")
	}

	// Load ignores unknown variables, so a misspelt one shows only in never being read.
	read := map[string]bool{}
	loaded, err := config.Load(config.Flags{DataDir: t.TempDir()}, func(name string) (string, bool) {
		read[name] = true
		value, ok := service.Environment[name]
		return value, ok
	})
	must(t, err)
	for name := range service.Environment {
		if !read[name] {
			t.Errorf("compose.yaml sets %s, which the server does not read", name)
		}
	}
	if timeout := time.Duration(loaded.ShutdownTimeout); service.Grace <= timeout {
		t.Errorf("stop_grace_period is %s, want more than the shutdown timeout of %s", service.Grace, timeout)
	}
}

func TestSystemdUnitOutwaitsTheDefaultShutdown(t *testing.T) {
	setting := regexp.MustCompile(`(?m)^TimeoutStopSec=(.+)$`).FindStringSubmatch(readFile(t, moduleRoot, "packaging/repoproxy.service"))
	if setting == nil {
		t.Fatal("the unit has no TimeoutStopSec")
	}
	grace, err := time.ParseDuration(setting[1])
	must(t, err)
	defaults, err := config.Load(config.Flags{DataDir: t.TempDir()}, func(string) (string, bool) { return "", false })
	must(t, err)
	if timeout := time.Duration(defaults.ShutdownTimeout); grace <= timeout {
		t.Errorf("TimeoutStopSec is %s, want more than the shutdown timeout of %s", grace, timeout)
	}
}
