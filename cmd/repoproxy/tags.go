package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"repoproxy/internal/observe/tags"
)

func newTags() *cobra.Command {
	command := &cobra.Command{Use: "tags", Short: "List the recorded builds, with their sizes", Args: cobra.NoArgs}
	return (&operation[[]tags.Summary]{method: http.MethodGet, name: "tags", render: renderTags}).attach(command)
}

func renderTags(t *table, all []tags.Summary) {
	if len(all) == 0 {
		t.text("no tags yet; a build that uses 'repoproxy setup maven --tag NAME' records one")
		return
	}
	t.header("TAG", "FILES", "SIZE", "ABSENCES", "UPDATED", "NOTES")
	for _, s := range all {
		var notes []string
		if s.Pinned {
			notes = append(notes, "pinned")
		}
		if s.Lost > 0 {
			notes = append(notes, count(s.Lost, "file")+" no longer cached")
		}
		if s.Overflowed {
			notes = append(notes, "incomplete: it ran out of room")
		}
		t.row(s.Name, humanize.Comma(s.Files), size(s.Bytes), humanize.Comma(s.Absences), humanize.Time(s.Updated), strings.Join(notes, "; "))
	}
}

func tagQuery(args []string) url.Values { return url.Values{"tag": args} }

func newPin() *cobra.Command   { return newPinning("pin", "Exempt a tag's files from eviction") }
func newUnpin() *cobra.Command { return newPinning("unpin", "Let a tag's files be evicted again") }

func newPinning(verb, short string) *cobra.Command {
	return (&operation[tags.Summary]{
		method: http.MethodPost, name: verb, query: tagQuery,
		render: func(t *table, s tags.Summary) { renderTags(t, []tags.Summary{s}) },
	}).attach(&cobra.Command{Use: verb + " TAG", Short: short, Args: cobra.ExactArgs(1)})
}

func newUntag() *cobra.Command {
	return (&operation[tags.Tag]{
		method: http.MethodDelete, name: "tags", query: tagQuery,
		render: func(t *table, tag tags.Tag) { t.text(fmt.Sprintf("deleted tag %s; its files stay cached", tag.Name)) },
	}).attach(&cobra.Command{Use: "untag TAG", Short: "Delete a tag, leaving its files cached", Args: cobra.ExactArgs(1)})
}
