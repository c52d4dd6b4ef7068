package run

import (
	"cmp"
	"errors"
	"html"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// Mirrors do not apply to deploys, so the deploy plugin's own properties lead it to the relay.
// The first two came with its version 2.8, and count above the third.
const (
	altRelease  = "altReleaseDeploymentRepository"
	altSnapshot = "altSnapshotDeploymentRepository"
	altAny      = "altDeploymentRepository"
)

const (
	deployPlugin = "maven-deploy-plugin"
	// deployID names the relay, in place of an id that another server may have too.
	deployID = "repoproxy-run"
)

// deploys is what leads a start's deploys to the relay. The zero value changes nothing.
type deploys struct {
	// properties are for a profile in the settings, and args come after the command line's own.
	properties map[string]string
	args       []string
}

// planDeploys takes over the deploys that go to the server and have no login of their own.
func (t *takeover) planDeploys() (d deploys) {
	goals := strings.Join(t.args.Goals, " ")
	if !t.run.Server.Deploys || goals != "" && !strings.Contains(goals, "deploy") {
		return d
	}
	d.properties = map[string]string{}
	if strings.Contains(goals, "deploy-file") {
		if relayed := t.deployURL(cmp.Or(t.given("repositoryId"), "remote-repository"), t.given("url")); relayed != "" {
			d.args = []string{"-DrepositoryId=" + deployID, "-Durl=" + relayed}
		}
	}
	bound, models := preload.BoundVersion(t.home, deployPlugin), t.models
	if len(models) == 0 { // the command line may name the target all the same
		models = []*pom.Model{{}}
	}
	targets := make([]map[string]string, len(models))
	for i, model := range models {
		targets[i] = t.deployTargets(model, cmp.Or(t.deployPluginVersion(model), bound))
	}
	for _, name := range []string{altRelease, altSnapshot, altAny} {
		changed, forAll, values := false, true, map[*pom.Model]string{}
		for i, model := range models {
			own, value := t.property(model, name), targets[i][name]
			changed, forAll = changed || value != own, forAll && own != "" && value == targets[0][name]
			values[model] = value
		}
		switch {
		case !changed:
		case forAll:
			d.args = append(d.args, "-D"+name+"="+targets[0][name])
		case t.given(name) == "":
			maps.Copy(d.properties, t.forEachModule(name, values))
		}
	}
	return d
}

var xmlName = regexp.MustCompile(`^[\w.-]+$`)

// forEachModule returns properties that give one of them a value for each module, and none in any other.
// Maven expands it twice: with the module's model to the name of a property, and for the plugin to its value.
func (t *takeover) forEachModule(name string, values map[*pom.Model]string) map[string]string {
	const dollar = deployID + ".dollar"
	valueOf := func(property string) string { return "${" + dollar + "}{" + property + "}" }
	prefix := deployID + "." + name + "."
	properties := map[string]string{dollar: "$", name: valueOf(prefix + "${project.groupId}_${project.artifactId}")}
	for model, value := range values {
		key, own := prefix+model.Group+"_"+model.Artifact, t.property(model, name)
		// An extension can change the version, and a release must not then go where snapshots do.
		if snapshots := model.Distribution.Snapshots.URL; own == "" && value != "" && snapshots != "" && snapshots != model.Distribution.Releases.URL && xmlName.MatchString(model.Version) {
			properties[key] = valueOf(key + "_${project.version}")
			key += "_" + model.Version
		}
		if value != "" {
			properties[key] = value
		}
		if !xmlName.MatchString(key) {
			return nil
		}
	}
	return properties
}

// deployTargets returns the values that the plugin's properties are to have in a module.
// Those that are not taken over stay as they are.
func (t *takeover) deployTargets(model *pom.Model, pluginVersion string) map[string]string {
	separator := "::default::"
	if pluginVersion != "" && !strings.HasPrefix(pluginVersion, "2.") {
		separator = "::" // some of these refuse a layout
	}
	targets := map[string]string{}
	takeOver := func(name, id, address string) {
		if relayed := t.deployURL(id, address); relayed != "" {
			targets[name] = deployID + separator + relayed
		}
	}
	for _, name := range []string{altRelease, altSnapshot, altAny} {
		if value := t.property(model, name); value != "" {
			targets[name] = value
			if parts := strings.SplitN(strings.Replace(value, "::default::", "::", 1), "::", 2); len(parts) == 2 {
				takeOver(name, strings.TrimSpace(parts[0]), strings.TrimSpace(parts[1]))
			}
		}
	}
	// Only the property that counts least may stand in for the POM's: the plugin's <configuration> can set any of them.
	target := model.Distribution.Releases
	if layout.IsSnapshot(model.Version) {
		target = cmp.Or(model.Distribution.Snapshots, target)
	}
	if targets[altAny] == "" && target.Layout == "default" {
		takeOver(altAny, t.expand(model, target.ID), t.expand(model, target.URL))
	}
	return targets
}

// deployURL returns the relay's URL for a target, or "" if Maven is to deploy there itself.
func (t *takeover) deployURL(id, address string) string {
	if parsed, err := url.Parse(address); err != nil || parsed.User != nil || parsed.RawQuery != "" || strings.Contains(address, "${") || t.run.isDirect(id, address) {
		return ""
	}
	own, _ := t.settings.Login(id)
	if t.isOwnPassword(own.Password) || len(own.Headers) > 0 || own.Obscure != "" {
		return ""
	}
	return t.run.relay.DeployURL(address)
}

// isOwnPassword is false for what "repoproxy setup" leaves in the settings: the run's own login,
// or a variable that a job does not have, or has its JWT in.
func (t *takeover) isOwnPassword(password string) bool {
	server := t.run.Server
	return password != "" && password != "${env.REPOPROXY_TOKEN}" && password != t.start.Getenv("REPOPROXY_ID_TOKEN") && password != server.Superseded &&
		(server.Client.Session == nil || password != server.Client.Token) &&
		(!server.Exchanged || password != t.start.Getenv("REPOPROXY_TOKEN"))
}

// deployPluginVersion returns the one that the command line or the project asks for, or "".
func (t *takeover) deployPluginVersion(model *pom.Model) string {
	for _, goal := range t.args.Goals {
		if parts := strings.Split(goal, ":"); len(parts) == 4 && parts[1] == deployPlugin {
			return parts[2]
		}
	}
	for _, plugin := range slices.Concat(model.Plugins, model.ManagedPlugins) {
		if plugin.Artifact == deployPlugin && plugin.Version != "" {
			return plugin.Version
		}
	}
	return ""
}

// given returns a property that is set outside the project, and so counts above the project's own.
func (t *takeover) given(name string) string {
	return cmp.Or(t.properties[name], t.environment.Properties[name])
}

func (t *takeover) property(model *pom.Model, name string) string {
	return t.expand(model, cmp.Or(t.given(name), model.Properties[name]))
}

func (t *takeover) expand(model *pom.Model, text string) string {
	expand := t.settings
	expand.Property = func(name string) (string, bool) {
		value := cmp.Or(t.given(name), model.Properties[name])
		return value, value != ""
	}
	return expand.Expand(text)
}

func (d deploys) changesAnything() bool { return len(d.properties)+len(d.args) > 0 }

// addDeploys gives the settings the relay's login, and the profile with the properties.
func (t *takeover) addDeploys(d deploys) error {
	if !d.changesAnything() {
		return nil
	}
	err := t.settings.AddHeader(deployID, secretHeader, t.run.secret)
	if len(d.properties) == 0 {
		return err
	}
	var properties strings.Builder
	for _, name := range slices.Sorted(maps.Keys(d.properties)) {
		properties.WriteString("<" + name + ">" + html.EscapeString(d.properties[name]) + "</" + name + ">")
	}
	own := t.settings.Documents[0]
	return errors.Join(err,
		own.Prepend("profiles", "<profile><id>"+deployID+"</id><properties>"+properties.String()+"</properties></profile>"),
		own.Prepend("activeProfiles", "<activeProfile>"+deployID+"</activeProfile>"))
}
