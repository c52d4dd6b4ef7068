package setup

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"strings"
)

// Target is a client's own configuration.
type Target struct {
	Client string
	// Path is the file to edit, which need not exist.
	Path string
	// GlobalSettings is the settings.xml of Maven's installation, if known. It is only read.
	GlobalSettings string
}

// Outcome says what Write or Undo did.
type Outcome struct {
	Change Change
	// Backup is where the file was copied first, if it was.
	Backup string
	// Notes say what the change means for the user's own settings.
	Notes []string
}

// Change is what happened to the file.
type Change int

// The kinds of Change.
const (
	Unchanged Change = iota
	Created
	Edited
	Deleted
)

// markPrefix starts the comments that mark what Write added. Undo needs nothing but these,
// so it works on a file that has been edited or moved since, and with no backup.
const markPrefix = "repoproxy setup: "

// theirs is a file without what Write added.
type theirs struct {
	// content is nil where there would be no file.
	content []byte
	// hadOurs is set if anything was taken out, and oursEdited if the user had changed that.
	hadOurs, oursEdited bool
}

// Write merges the client's configuration into the target, in place of what an earlier Write put there.
func Write(t Target, o Options) (Outcome, error) {
	holdsToken := t.Client == "maven" && o.Login.ID != ""
	return t.edit(holdsToken, func(own theirs) ([]byte, []string, error) {
		switch t.Client {
		case "maven":
			merged, notes, err := mergeMaven(own.content, t.GlobalSettings, o)
			if err == nil && holdsToken {
				merged, _, err = o.Login.fillSettings(merged)
			}
			return merged, notes, err
		case "ivy":
			return mergeIvy(own.content, o)
		case "gradle":
			return mergeGradle(own.content, o)
		default:
			return mergeSbt(own.content, o)
		}
	})
}

// Undo takes out what Write added, and keeps the rest.
func Undo(t Target) (Outcome, error) {
	return t.edit(false, func(own theirs) (_ []byte, notes []string, _ error) {
		if bytes.Contains(bytes.ReplaceAll(own.content, []byte{0}, nil), []byte("repoproxy")) { // also in UTF-16
			notes = append(notes, "The file names repoproxy in lines that --write did not add, and those stay.")
		}
		return own.content, notes, nil
	})
}

func (t Target) edit(private bool, change func(theirs) (content []byte, notes []string, err error)) (outcome Outcome, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s was not changed: %w", t.Path, err)
		}
	}()
	file, err := readUserFile(t.Path)
	if err != nil {
		return Outcome{}, err
	}
	own, err := t.withoutOurs(file.content)
	if err != nil {
		return Outcome{}, err
	}
	content, notes, err := change(own)
	outcome.Notes = notes
	switch {
	case err != nil:
		return Outcome{}, err
	case (content == nil) == (file.content == nil) && bytes.Equal(content, file.content):
		return outcome, nil
	case file.content == nil:
		outcome.Change = Created
	case content == nil:
		outcome.Change = Deleted
	default:
		outcome.Change = Edited
	}
	if own.oursEdited {
		outcome.Notes = append(outcome.Notes, "What --write added had been edited since. The backup has those edits.")
	}
	file.private = private
	outcome.Backup, err = file.replace(content, file.content != nil && (!own.hadOurs || own.oursEdited))
	return outcome, err
}

func (t Target) withoutOurs(file []byte) (theirs, error) {
	switch t.Client {
	case "maven", "ivy":
		return withoutMarkedElements(file)
	case "gradle":
		return withoutMarkedLines(file, groovyComment, nil)
	case "sbt":
		return withoutMarkedLines(file, sbtComment, sbtLinesToKeep)
	default:
		return theirs{}, fmt.Errorf("unknown client %q: choose one of %s", t.Client, strings.Join(Clients(), ", "))
	}
}

// fingerprint shows whether text was edited. It ignores white space, which editors and git change,
// and the logins that "repoproxy login" does.
func fingerprint(text string) string {
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(strings.Join(strings.Fields(withoutLogins(text)), ""))))
}

// freeName returns name, or name with a number if it is taken.
func freeName(name string, taken func(string) bool) string {
	free := name
	for n := 2; taken(free); n++ {
		free = fmt.Sprintf("%s-%d", name, n)
	}
	return free
}
