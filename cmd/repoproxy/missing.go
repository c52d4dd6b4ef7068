package main

import (
	"net/http"

	"github.com/spf13/cobra"

	"repoproxy/internal/observe/missing"
)

func newMissing() *cobra.Command {
	command := &cobra.Command{Use: "missing", Short: "List what builds asked an offline server for in vain, for 'warm' to read", Args: cobra.NoArgs}
	forget := command.Flags().Bool("clear", false, "empty the list after printing it")
	list := &operation[[]missing.Miss]{method: http.MethodGet, name: "missing", render: func(t *table, misses []missing.Miss) {
		for _, miss := range misses {
			t.row(miss.Target())
		}
	}}
	command.PreRun = func(*cobra.Command, []string) {
		if *forget {
			list.method = http.MethodDelete
		}
	}
	return list.attach(command)
}
