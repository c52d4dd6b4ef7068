package web

import (
	"fmt"
	"html"
	"strings"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/observe/catalog"
)

// snippet is text to copy for one build tool. Problem says why there is none.
type snippet struct{ Tool, Text, SaveAs, Command, Problem string }

func setupSnippets(o setup.Options) (all []snippet) {
	labels := map[string]string{"maven": "Maven", "gradle": "Gradle", "sbt": "sbt", "ivy": "Ivy"}
	for _, client := range setup.Clients() {
		file, err := setup.Render(client, o)
		s := snippet{Tool: labels[client], Text: file.Text, SaveAs: file.SaveAs, Command: "repoproxy setup " + client + " --server " + o.Server}
		if o.Repository != "" {
			s.Command += " --repository " + o.Repository
		}
		if o.User != "" {
			s.Command += " --user " + o.User
		}
		if err != nil {
			s.Problem = err.Error()
		}
		all = append(all, s)
	}
	return all
}

// dependencySnippets declare a version in each tool's syntax, whatever characters its name has.
func dependencySnippets(id catalog.ID, packaging string) []snippet {
	element, fileType := "dependency", ""
	switch packaging {
	case "maven-plugin":
		element = "plugin"
	case "pom", "war", "ear", "aar":
		fileType = "  <type>" + packaging + "</type>\n"
	}
	maven := fmt.Sprintf("<%s>\n  <groupId>%s</groupId>\n  <artifactId>%s</artifactId>\n  <version>%s</version>\n%s</%[1]s>",
		element, html.EscapeString(id.Group), html.EscapeString(id.Artifact), html.EscapeString(id.Version), fileType)
	scala := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`, "\r", `\r`).Replace
	// Groovy and Kotlin both read this form, and both interpolate after a dollar sign.
	gradle := strings.ReplaceAll(scala(id.String()), "$", `\$`)
	return []snippet{
		{Tool: "Maven", Text: maven},
		{Tool: "Gradle", Text: `implementation("` + gradle + `")`},
		{Tool: "sbt", Text: fmt.Sprintf(`libraryDependencies += "%s" %% "%s" %% "%s"`, scala(id.Group), scala(id.Artifact), scala(id.Version))},
	}
}
