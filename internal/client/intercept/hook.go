package intercept

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
)

// Handler answers the hooks' questions.
func Handler(prepare func(context.Context, Start) Change) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var start Start
		if err := json.NewDecoder(r.Body).Decode(&start); err != nil {
			http.Error(w, "the body is no start of a build tool", http.StatusBadRequest)
			return
		}
		_ = json.NewEncoder(w).Encode(prepare(r.Context(), start)) // only a hook that was killed can fail it
	})
}

// Hook is the work of a shim in dir. It returns the process that is to take the shim's place.
// If the run cannot be asked, that is the program unchanged.
func Hook(ctx context.Context, dir, program string, args []string) (path string, _, env []string, _ error) {
	env = Uninstall(dir, os.Environ())
	if path = program; !filepath.IsAbs(program) {
		if path = find(program, env); path == "" {
			return "", nil, nil, fmt.Errorf("%s is not on the PATH", program)
		}
	}
	workDir, _ := os.Getwd() // the tool will report it
	start, isTool := Recognize(path, args, workDir, env)
	if !isTool {
		return path, args, env, nil
	} else if start.NeedsHook() {
		path, args, err := start.ThroughHook(dir)
		return path, args, os.Environ(), err
	}
	change, err := ask(ctx, dir, start)
	if err != nil {
		fmt.Fprintf(os.Stderr, "repoproxy: the run has ended, so %s goes on without it\n", start.Tool)
	} else if change.Later {
		env = os.Environ()
	}
	return path, start.Apply(change), env, nil
}

func ask(ctx context.Context, dir string, start Start) (change Change, _ error) {
	contact, err := os.ReadFile(filepath.Join(dir, contactFile))
	if err != nil {
		return change, err
	}
	body, err := json.Marshal(start)
	if err != nil {
		return change, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, string(contact), bytes.NewReader(body))
	if err != nil {
		return change, err
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return change, err
	}
	defer response.Body.Close()
	return change, json.NewDecoder(response.Body).Decode(&change)
}
