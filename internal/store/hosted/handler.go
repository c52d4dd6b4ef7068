package hosted

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/serve/audit"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// Handler takes deploys and deletions over HTTP.
type Handler struct {
	Repositories *Repositories
	Files        *proxy.Proxy
	Audit        *audit.Log
}

// Serve answers a PUT or a DELETE, if the user has the right to it.
func (h Handler) Serve(w http.ResponseWriter, r *http.Request, user *auth.User, request proxy.Request) {
	right, serve, action := auth.Deploy, h.put, "deploy"
	if r.Method == http.MethodDelete {
		right, serve, action = auth.Admin, h.delete, "deletion"
	}
	u := h.Files.Routing().Upstream(request.Repository)
	err := user.Need(right, request.Repository)
	if err == nil && (u == nil || !u.Hosted()) {
		w.Header().Set("Allow", "GET, HEAD")
		err = refuse(http.StatusMethodNotAllowed, "this repository is read-only; use /repository/NAME/ of an upstream that has hosted: true")
	}
	if err == nil && right == auth.Deploy {
		err = user.NeedDeploy(request.Repository, request.Path)
	}
	var repository *Repository
	if err == nil {
		repository, err = h.Repositories.Get(u.Name())
	}
	if err == nil {
		err = serve(w, r, user, repository, u, request.Path)
	}
	if err == nil {
		return
	}
	if err = explain(err); user.Name != "" { // a client's first try is anonymous
		h.Audit.Record(r, user, action+" refused", "repository", request.Repository, "path", request.Path.String(), "reason", err.Error())
	}
	h.Files.Refuse(w, r, request, err)
}

// explain gives a status to what went wrong. Anything else is a 503, after which
// the same upload can be tried again.
func explain(err error) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return refuse(http.StatusRequestEntityTooLarge, "the file is larger than the limit of %d bytes", tooLarge.Limit)
	}
	if broken, ok := errors.AsType[uploadError](err); ok {
		return refuse(http.StatusBadRequest, "the upload broke off, and nothing was stored: %v", broken.error)
	}
	if errors.Is(err, errNoRoom) || platform.IsFull(err) {
		return refuse(http.StatusInsufficientStorage, "the server's disk is full, or below cache.min_free; free some space and deploy again")
	}
	return err
}

// uploadError is a failure to read the request.
type uploadError struct{ error }

func (e uploadError) Unwrap() error { return e.error }

type uploadBody struct{ io.Reader }

func (b uploadBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // Read returns it bare
		err = uploadError{err}
	}
	return n, err
}

// sendsMetadata knows the tools that end every deploy with metadata.
func sendsMetadata(userAgent string) bool {
	return strings.HasPrefix(userAgent, "Apache-Maven/") || strings.HasPrefix(userAgent, "Gradle/") || strings.HasPrefix(userAgent, "Leiningen/")
}

func isIvy(userAgent string) bool {
	return strings.Contains(userAgent, "Ivy") || strings.HasPrefix(userAgent, "sbt")
}

// Conceals reports whether a request must be told that a file is not there yet. Ivy asks
// for each one before it uploads it, and gives up if it exists, as a computed checksum does.
func (h Handler) Conceals(r *http.Request, request proxy.Request) bool {
	if r.Method != http.MethodHead || !isIvy(r.UserAgent()) {
		return false
	}
	repository, isHosted := h.Files.Routing().Sources[request.Repository].(Source)
	return isHosted && repository.Awaits(r.Context(), request.Path)
}

func (h Handler) put(w http.ResponseWriter, r *http.Request, user *auth.User, repository *Repository, u *upstream.Upstream, path layout.Path) error {
	if r.Header.Get("Content-Range") != "" || r.Header.Get("Content-Encoding") != "" && r.Header.Get("Content-Encoding") != "identity" {
		return refuse(http.StatusBadRequest, "upload the whole file, as it is")
	}
	upload := Upload{Path: path, By: user.Name, Sums: map[checksum.Algorithm]string{}, KeepSnapshots: u.KeepSnapshots(), SendsMetadata: sendsMetadata(r.UserAgent()), AsksFirst: isIvy(r.UserAgent())}
	upload.MayDeploy = func(project layout.Path) bool {
		list, err := project.Child(layout.MavenMetadata)
		return err == nil && user.NeedDeploy(u.Name(), list) == nil
	}
	subject, _ := path.Subject()
	if format, merged := h.Files.Routing().Format(subject); merged {
		upload.Merged = &format
	} else if rule := h.Files.Refusal(u, subject); rule != "" {
		if owner := h.Files.Routes().Policy.For(subject).Source(u.Name()).Owner; owner != "" && !user.Can(auth.Read, owner) {
			rule = policy.Undisclosed
		} else if owner != "" {
			rule += "; to host it here as well, add that pattern to this repository's owns"
		}
		return refuse(http.StatusForbidden, "%s would never serve this file (%s)", u.Name(), rule)
	}
	for _, a := range checksum.Algorithms() {
		if declared := r.Header.Get("X-Checksum-" + a.String()); declared != "" && path.Kind() != layout.Checksum {
			upload.Sums[a] = strings.ToLower(declared)
		}
	}
	limit := h.Repositories.MaxFile(u.MaxSize())
	if upload.Merged != nil {
		limit = min(limit, maxDocument)
	}
	if r.ContentLength > limit {
		return &http.MaxBytesError{Limit: limit}
	} else if !h.Repositories.Store.HasRoom(max(r.ContentLength, 0)) {
		return errNoRoom
	}
	upload.Body = uploadBody{http.MaxBytesReader(w, r.Body, limit)}
	created, err := repository.Deploy(r.Context(), upload)
	if err != nil {
		return err
	}
	if created {
		h.Audit.Record(r, user, "deployed", "repository", u.Name(), "path", path.String())
	}
	if created || path.Kind() == layout.Checksum {
		w.WriteHeader(http.StatusCreated)
	}
	return nil
}

func (h Handler) delete(w http.ResponseWriter, r *http.Request, user *auth.User, repository *Repository, _ *upstream.Upstream, path layout.Path) error {
	how, erase := NewRemoval(user.Name), r.URL.Query().Get("erase") == "true"
	files, err := repository.Delete(r.Context(), path, how, erase)
	if err != nil {
		return err
	}
	h.Audit.Record(r, user, "deleted", "repository", repository.name, "path", path.String(), "files", files, "erased", erase)
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = fmt.Fprintf(w, "deleted %d files\n", files)
	return nil
}
