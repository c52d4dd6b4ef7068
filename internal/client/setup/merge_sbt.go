package setup

import (
	"slices"
	"strings"
)

const (
	sbtComment = "#"
	sbtSection = "[repositories]"
)

// mergeSbt lists the proxy after the user's leading local repositories and before all others.
func mergeSbt(file []byte, o Options) (merged []byte, notes []string, err error) {
	snippet, err := Render("sbt", o)
	if err != nil {
		return nil, nil, err
	}
	f, err := readLines(file, sbtComment)
	if err != nil {
		return nil, nil, err
	}
	notes = append(notes, "Run sbt with -Dsbt.override.build.repos=true to replace the build's own resolvers too.")
	if o.User != "" {
		notes = append(notes, "sbt takes the login from COURSIER_CREDENTIALS, as a comment in the file shows.")
	}
	at := 1 + slices.IndexFunc(f.lines, func(line string) bool { return sbtEntry(line) == sbtSection })
	if at == 0 {
		f.insert(len(f.lines), snippet.Text)
		return f.bytes(), notes, nil
	}
	var remote, replaced bool
	for i := at; i < len(f.lines) && !strings.HasPrefix(sbtEntry(f.lines[i]), "["); i++ {
		switch entry := sbtEntry(f.lines[i]); {
		case entry == "":
		case isOurSbtEntry(entry):
			f.turnOff(i)
			replaced = true
		case !isLocalSbtEntry(entry):
			remote = true
		case !remote:
			at = i + 1
		}
	}
	if remote {
		notes = append(notes, "Your other repositories stay, and are asked directly for what the proxy lacks.")
	}
	if replaced {
		notes = append(notes, "The earlier repoproxy lines are commented out until --undo.")
	}
	ours := slices.DeleteFunc(slices.Collect(strings.Lines(snippet.Text)), isSbtPreamble)
	f.insert(at, strings.Join(ours, ""))
	return f.bytes(), notes, nil
}

// sbtEntry returns what a line says, which is nothing for a comment.
func sbtEntry(line string) string {
	if line = strings.TrimSpace(line); !strings.HasPrefix(line, sbtComment) {
		return line
	}
	return ""
}

func isOurSbtEntry(entry string) bool {
	label, _, _ := strings.Cut(entry, ":")
	return slices.Contains([]string{ourID, ourID + "-sbt-plugins"}, strings.TrimSpace(label))
}

func isLocalSbtEntry(entry string) bool {
	label, address, _ := strings.Cut(entry, ":")
	return label == "local" || label == "maven-local" || strings.HasPrefix(strings.TrimSpace(address), "file:")
}

// isSbtPreamble is true of the template's lines that a file with a section of its own does not need.
func isSbtPreamble(line string) bool {
	return sbtEntry(line) == sbtSection || sbtEntry(line) == "local"
}

// sbtLinesToKeep are the repositories that the user listed among ours, and the start of the
// section if those or later ones depend on it.
func sbtLinesToKeep(inside, after []string) []string {
	kept := slices.DeleteFunc(slices.Clone(inside), func(line string) bool { return sbtEntry(line) == "" || isOurSbtEntry(sbtEntry(line)) })
	for _, line := range slices.Concat(kept, after) {
		if entry := sbtEntry(line); entry != "" && !isSbtPreamble(line) {
			if !strings.HasPrefix(entry, "[") {
				return kept
			}
			break
		}
	}
	return nil
}
