package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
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
	var t table
	render(&t, data)
	_, err := io.WriteString(out.command.OutOrStdout(), t.String())
	return err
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
