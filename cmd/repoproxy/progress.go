package main

import (
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
)

// progress is a bar on standard error, drawn only if that is a terminal.
type progress struct{ *progressbar.ProgressBar }

type unit bool

const (
	inBytes unit = true
	inFiles unit = false
)

// newProgress returns a bar for total units, or a counter if total is negative.
// The caller must Close it before printing anything else.
func newProgress(command *cobra.Command, total int64, units unit) progress {
	return progress{progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(command.ErrOrStderr()),
		progressbar.OptionSetVisibility(isTerminal(command.ErrOrStderr())),
		progressbar.OptionSetDescription(command.Name()),
		progressbar.OptionShowBytes(units == inBytes),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetSpinnerChangeInterval(0), // no goroutine
		progressbar.OptionClearOnFinish(),
	)}
}

// Drawing errors are ignored throughout: the work matters, the bar does not.

func (p progress) update(now api.Progress) {
	if total := max(now.Total, now.Done+1); now.Total > 0 && total != p.GetMax64() {
		p.ChangeMax64(total)
	}
	_ = p.Set64(now.Done)
}

// Write counts bytes. It never fails, even if they exceed the total.
func (p progress) Write(data []byte) (int, error) {
	_ = p.Add(len(data))
	return len(data), nil
}

func (p progress) Close() {
	if p.State().CurrentNum > 0 {
		_ = p.Finish()
	}
}
