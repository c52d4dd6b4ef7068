package relay

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path"
	"strings"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// deployPrefix + NAME stands for the server's /repository/NAME, and takes uploads too.
const deployPrefix = "/deploy/"

// askFirstFrom is the size from which an upload waits for the server's consent. A server that
// refuses a larger one hangs up on it, and its answer could be lost.
const askFirstFrom = 128 << 10

// DeployURL returns what a build deploys to in place of an address, with the run's DeployLogin. It
// is empty unless the address is one of the server's repositories, and the run has a token for it.
func (r *Relay) DeployURL(address string) string {
	name, found := strings.CutPrefix(r.pathOnServer(address), "/repository/")
	if !found || !r.Deploys {
		return ""
	}
	return "http://" + r.Address + deployPrefix + name
}

// serveDeploy passes on an upload, or a request for the metadata that it will change. Neither
// counts as a download, nor is it recorded in a tag.
func (r *Relay) serveDeploy(w http.ResponseWriter, request *http.Request) {
	name, rest, _ := strings.Cut(strings.TrimPrefix(request.URL.Path, deployPrefix), "/")
	parsed, err := layout.Parse(rest)
	file := preload.File{Repository: name, Path: parsed}
	ofGradle := Login{Username: "repoproxy", Password: r.Key}
	switch method := request.Method; {
	case !r.Deploys || !r.DeployLogin.admits(request) && !ofGradle.admits(request):
		err = errLogin()
	case method != http.MethodGet && method != http.MethodHead && method != http.MethodPut:
		err = &proxy.Error{Status: http.StatusMethodNotAllowed, Message: "a deploy takes GET, HEAD and PUT"}
	case err != nil || strings.Trim(name, ".") == "":
		err = &proxy.Error{Status: http.StatusBadRequest, Message: "this is no file of a repository"}
	}
	if err != nil {
		proxy.AsError(err).ServeHTTP(w, request)
		return
	}
	response, err := r.forwardDeploy(request, r.URL+"/repository/"+url.PathEscape(name)+"/"+layout.Escape(parsed.String()))
	if err != nil {
		r.refuseDeploy(w, request, file, http.StatusBadGateway, fmt.Sprintf("no answer from %s: %v", r.URL, err))
		return
	}
	defer response.Body.Close()
	isUpload := request.Method == http.MethodPut
	switch status := response.StatusCode; {
	case status == http.StatusUnauthorized: // the build's own login would not help
		r.refuseDeploy(w, request, file, http.StatusForbidden, readMessage(response)+"; "+r.advice())
	case status >= http.StatusBadRequest && (isUpload || status != http.StatusNotFound):
		r.refuseDeploy(w, request, file, status, readMessage(response))
	case status >= http.StatusMultipleChoices && isUpload:
		r.refuseDeploy(w, request, file, http.StatusBadGateway, "the server answered "+response.Status+"; give repoproxy run the address that it redirects to")
	default:
		r.noteDeploy(file, isUpload, "")
		maps.Copy(w.Header(), response.Header)
		w.WriteHeader(status)
		if _, err := io.Copy(w, response.Body); err != nil {
			panic(http.ErrAbortHandler) // so that the build does not take a part for the whole
		}
	}
}

func (r *Relay) forwardDeploy(in *http.Request, location string) (*http.Response, error) {
	out, err := http.NewRequestWithContext(in.Context(), in.Method, location, nil)
	if err != nil {
		return nil, err
	}
	out.Header = r.header(in.Context(), "")
	if in.Method != http.MethodPut {
		out.Header.Set("User-Agent", userAgent+" "+in.UserAgent())
		return r.Client.HTTP.Transport.RoundTrip(out)
	}
	// The server knows from the tool's name what else the deploy will bring.
	for name, values := range in.Header {
		if name == "User-Agent" || name == "Content-Type" || strings.HasPrefix(name, "X-Checksum") {
			out.Header[name] = values
		}
	}
	if out.ContentLength = in.ContentLength; in.ContentLength != 0 {
		out.Body = io.NopCloser(in.Body) // refuseDeploy reads what is left
	}
	if in.ContentLength < 0 || in.ContentLength >= askFirstFrom {
		out.Header.Set("Expect", "100-continue")
	}
	return r.Client.HTTP.Transport.RoundTrip(out)
}

// refuseDeploy puts the message in the status line, which is all that the tools print of an answer.
func (r *Relay) refuseDeploy(w http.ResponseWriter, request *http.Request, file preload.File, status int, message string) {
	if request.Context().Err() != nil {
		return
	}
	r.noteDeploy(file, false, fmt.Sprintf("%s could not be deployed (%d %s)", path.Base(file.Path.String()), status, message))
	_, _ = io.Copy(io.Discard, request.Body) // a tool reads no answer before it has sent everything
	connection, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		http.Error(w, message, status)
		return
	}
	defer connection.Close()
	reason := strings.Map(func(c rune) rune {
		if c < ' ' || c > '~' {
			return '?'
		}
		return c
	}, message)
	fmt.Fprintf(connection, "HTTP/1.1 %d %s: %s\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", status, cmp.Or(http.StatusText(status), "Error"), reason)
}
