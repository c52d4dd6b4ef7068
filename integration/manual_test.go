package integration

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"repoproxy/internal/maven/public"
	"repoproxy/internal/testkit/fakebucket"
)

func manualPages(t *testing.T) []string {
	pages, err := filepath.Glob("../docs/*.md")
	must(t, err)
	return append(pages, "../README.md", "../CONTRIBUTING.md")
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	t.Parallel()
	link, heading := regexp.MustCompile(`\]\(([^):#[]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, page := range manualPages(t) {
		for _, match := range link.FindAllStringSubmatch(readFile(t, ".", page), -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			text, err := os.ReadFile(target)
			found := err == nil && anchor == ""
			for _, title := range heading.FindAllStringSubmatch(string(text), -1) {
				found = found || anchor == strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-")
			}
			if !found {
				t.Errorf("%s has a broken link, %s", page, match[0])
			}
		}
	}
}

var (
	yamlBlock     = regexp.MustCompile("(?s)```yaml\n(.*?)```")
	variableInUse = regexp.MustCompile(`\$\{(\w+)\}`)
)

func TestEveryExampleInTheManualPassesCheckAndProtectsItsNames(t *testing.T) {
	t.Parallel()
	examples := map[string][]string{"config.yaml.example": {readFile(t, "..", "config.yaml.example")}}
	for _, page := range manualPages(t) {
		for _, block := range yamlBlock.FindAllStringSubmatch(readFile(t, ".", page), -1) {
			examples[page] = append(examples[page], block[1])
		}
	}
	if len(examples) < 5 {
		t.Fatalf("found examples only in %d files", len(examples))
	}
	bucket := fakebucket.New(t)
	for page, texts := range examples {
		for _, text := range texts {
			check := command(t, "check", writeFile(t, t.TempDir(), "example.yaml", text), "--data", t.TempDir())
			for _, name := range variableInUse.FindAllStringSubmatch(text, -1) {
				check.Env = append(check.Env, name[1]+"=value-of-"+name[1])
			}
			if strings.Contains(text, "\n  shared: s3:") { // check looks into it
				check.Env = append(check.Env, "REPOPROXY_CACHE_S3_ENDPOINT="+bucket.URL, "AWS_ACCESS_KEY_ID=id", "AWS_SECRET_ACCESS_KEY=key")
			}
			if got := startProcess(t, check).wait().wantExit(t, 0); got.stderr != "" {
				t.Errorf("an example in %s: %s", page, got)
			}
			for _, name := range unprotectedUpstreams(t, text) {
				t.Errorf("upstream %s of an example in %s has no owns", name, page)
			}
		}
	}
}

// unprotectedUpstreams names the private and hosted ones that own nothing.
func unprotectedUpstreams(t *testing.T, example string) (names []string) {
	var file struct{ Upstreams []yaml.Node }
	must(t, yaml.Unmarshal([]byte(example), &file))
	for _, item := range file.Upstreams {
		var u struct {
			Name, URL string
			Hosted    bool
			Owns      []string
		}
		if item.Kind != yaml.MappingNode { // a preset
			continue
		}
		must(t, item.Decode(&u))
		if _, isPublic := public.At(u.URL); len(u.Owns) == 0 && (u.Hosted || u.URL != "" && !isPublic) {
			names = append(names, u.Name)
		}
	}
	return names
}
