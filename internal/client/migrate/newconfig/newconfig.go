// Package newconfig writes the configuration that takes the place of a Nexus or an Artifactory.
// What it cannot carry over, and what it has to guess, it says in notes.
package newconfig

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/config"
)

// Result is a configuration that the loader has accepted.
type Result struct {
	YAML string
	// Summary has the file's notes, and what is left to do, for a terminal.
	Summary string
}

// plan is the configuration while it is worked out.
type plan struct {
	server *oldserver.Server
	// upstreams has the hosted ones first. Otherwise both keep the old server's order.
	upstreams, groups []*repository
	// byOldName has both. leftOut says why another name is not among them.
	byOldName map[string]*repository
	leftOut   map[string]string
	// metadataTTL and notFoundTTL are empty for the default.
	metadataTTL, notFoundTTL string
	variables                []string
	notes                    []note
	// unowned has the groups that hosted repositories hold and do not own, by the reason.
	unowned map[string][]string
	// isOpen is set if the old server can be read without a login.
	isOpen bool
}

// repository is an upstream or a group. Its texts may hold anything, but for those that are YAML.
type repository struct {
	old  oldserver.Settings
	name string

	// login has lines of YAML.
	url                    string
	login                  []string
	owns, include, exclude []string
	// sample is the path of one of its files, and the others are set if it holds any of the kind.
	sample                        string
	holdsReleases, holdsSnapshots bool

	members  []*repository
	deployTo *repository
}

func (r *repository) isHosted() bool { return r.old.Type == oldserver.Hosted }
func (r *repository) isGroup() bool  { return r.old.Type == oldserver.Group }

// Write reads a server's settings and the names of its files. It tells progress of each repository that it lists.
func Write(ctx context.Context, server *oldserver.Server, progress func(repository string)) (Result, error) {
	all, err := server.Settings(ctx)
	if err != nil {
		return Result{}, err
	}
	p := &plan{server: server, byOldName: map[string]*repository{}, leftOut: map[string]string{}, unowned: map[string][]string{}}
	p.addRepositories(all)
	for _, u := range p.upstreams {
		p.translateUpstream(u)
	}
	p.translateAges()
	if err := p.proposeOwners(ctx, progress); err != nil {
		return Result{}, err
	}
	p.translateGroups(ctx)
	p.isOpen = server.OpenToAnybody(ctx)
	p.noteWhatIsNeverRead()
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	result := Result{p.yaml(), p.summary()}
	if _, err := load(result.YAML, p.variables); err != nil {
		return Result{}, fmt.Errorf("the configuration that was worked out does not pass the check: %w", err)
	}
	return result, nil
}

// load reads a configuration as the server will, with no variable set but those given.
func load(yaml string, variables []string) (*config.Config, error) {
	dir, err := os.MkdirTemp("", "repoproxy-config-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "config.yaml")
	if err := os.WriteFile(file, []byte(yaml), 0o600); err != nil {
		return nil, err
	}
	return config.Load(config.Flags{File: file, DataDir: dir}, func(name string) (string, bool) {
		if slices.Contains(variables, name) {
			return "set", true
		}
		return "", false
	})
}

func (p *plan) noteWhatIsNeverRead() {
	if len(p.upstreams) == 0 {
		p.note(lost, nil, "This user sees no hosted or proxy repository for Maven, so the file has none, and the server would mirror Maven Central.")
	}
	hint := "Compare the names with an administrator's list."
	if p.server.Anonymous() {
		hint = "This was read without a login; " + oldserver.LoginHint + "."
	}
	p.note(lost, nil, "Repositories that this user may not see. %s", hint)
	p.note(lost, nil, "Users, passwords, tokens and permissions. Until auth.users has somebody, only the admin token can deploy.")
	if !p.isOpen {
		p.note(lost, nil, "The need for a login to read: whoever reaches the new server may, until auth.anonymous is none.")
	}
	if p.server.Kind == oldserver.Artifactory && slices.ContainsFunc(p.upstreams, (*repository).isHosted) {
		p.note(lost, nil, "Redeployable releases. Artifactory's permissions may allow that; here a release never changes, and a redeploy with other bytes gets a 409.")
	}
}
