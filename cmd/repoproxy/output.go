package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// output is where a command prints its data, as a table or as JSON.
type output struct {
	command *cobra.Command
	json    bool
}

func addOutput(command *cobra.Command) *output {
	out := &output{command: command}
	command.Flags().BoolVar(&out.json, "json", false, "print JSON")
	return out
}

// show prints data as JSON if that was asked for, and otherwise through render.
func show[T any](out *output, data T, render func(*table, T)) error {
	if out.json {
		encoder := json.NewEncoder(out.command.OutOrStdout())
		encoder.SetIndent("", "  ")
		encoder.SetEscapeHTML(false)
		return encoder.Encode(data)
	}
	var text strings.Builder
	t := &table{tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)}
	render(t, data)
	_ = t.writer.Flush() // a Builder cannot fail
	for line := range strings.Lines(text.String()) {
		if _, err := fmt.Fprintln(out.command.OutOrStdout(), strings.TrimRight(line, " \n")); err != nil {
			return err
		}
	}
	return nil
}

// table aligns consecutive rows. A row of one cell is a plain line.
type table struct{ writer *tabwriter.Writer }

func (t *table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = printable(cell)
	}
	fmt.Fprintln(t.writer, strings.Join(cells, "\t"))
}

func printWarnings(command *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(command.ErrOrStderr(), "warning:", printable(warning))
	}
}

// printable keeps an upstream's text on one line, and from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

func size(bytes int64) string { return humanize.Bytes(uint64(max(bytes, 0))) }

// count gives "1 file" or "1,200 files".
func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
