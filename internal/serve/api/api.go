// Package api is the JSON API under /api/v1/, and the client that the commands use.
package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/observe/missing"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/signin"
	"repoproxy/internal/store/hosted"
	"repoproxy/internal/store/retention"
	"repoproxy/internal/store/shared"
	"repoproxy/proxy"
)

// Prefix starts every route.
const Prefix = "/api/v1/"

const (
	jsonType  = "application/json"
	linesType = "application/x-ndjson"
	tarType   = "application/x-tar"
)

// Server holds what the routes act on.
type Server struct {
	Version string
	Started time.Time
	// PublicURL is the configured one, or empty.
	PublicURL string
	Proxy     *proxy.Proxy
	Store     *cache.Store
	Tags      *tags.Tags
	Catalog   *catalog.Catalog
	Hosted    *hosted.Repositories
	Shared    *shared.Cache // nil without a bucket
	Missing   *missing.List
	Retention *retention.Service
	SignIn    *signin.Service
	// Reload reads the configuration again. After an error nothing has changed.
	Reload func() (Reloaded, error)
	// WithRuns, if set, calls use with a proxy that also has the upstreams which runs have added to a tag.
	WithRuns func(tag string, use func(*proxy.Proxy) error) error

	importing sync.Mutex
	// whole is set in the Server of BundlesOf, which takes turns with it.
	whole *Server
}

// ownPart marks a route for any reader, whose handler shows only what they may
// read. The other routes need their right in every repository.
const ownPart auth.Right = "read some"

// NoRight marks a route that is about its caller, whoever that is, and whose handler checks the rest.
const NoRight auth.Right = "none"

// route is one operation. Each is also described in openapi.json.
type route struct {
	method, path string
	right        auth.Right
	handler
}

// handler answers a route. Its error becomes the response.
type handler struct {
	handle func(http.ResponseWriter, *http.Request) error
	// mediaType and body describe a success. body is nil unless it is encoded from a Go type.
	mediaType string
	body      reflect.Type
}

func (s *Server) routes() []route {
	return []route{
		{http.MethodGet, "openapi.json", ownPart, handler{serveOpenAPI, jsonType, nil}},
		{http.MethodGet, "status", ownPart, asJSON(s.status)},
		{http.MethodGet, "explain", ownPart, asJSON(s.explain)},
		{http.MethodGet, "resolve", ownPart, asJSON(s.resolve)},
		{http.MethodGet, "search", ownPart, asJSON(s.search)},
		{http.MethodGet, "used-by", ownPart, asJSON(s.usedBy)},
		{http.MethodGet, "namespace", ownPart, asJSON(s.namespace)},
		{http.MethodGet, "versions", ownPart, asJSON(s.versions)},
		{http.MethodGet, "version", ownPart, asJSON(s.version)},
		{http.MethodGet, "properties", ownPart, asJSON(s.properties)},
		{http.MethodGet, "login", NoRight, asJSON(s.loginMethods)},
		{http.MethodPost, "login", NoRight, asJSON(s.login)},
		{http.MethodPost, "logout", NoRight, asJSON(s.logout)},
		{http.MethodGet, "whoami", NoRight, asJSON(s.whoami)},
		{http.MethodGet, "tokens", NoRight, asJSON(s.tokens)},
		{http.MethodDelete, "tokens", NoRight, asJSON(s.revoke)},
		{http.MethodGet, "people", auth.Admin, asJSON(s.people)},
		{http.MethodPost, "lock", auth.Admin, asJSON(s.lock(true))},
		{http.MethodPost, "unlock", auth.Admin, asJSON(s.lock(false))},
		{http.MethodPost, "reindex", auth.Admin, asTask(s.reindex)},
		{http.MethodPost, "reload", auth.Admin, asJSON(s.reload)},
		{http.MethodPost, "purge", auth.Admin, asJSON(s.purge)},
		{http.MethodPost, "prune", auth.Admin, asTask(s.prune)},
		{http.MethodDelete, "replicas", auth.Admin, asJSON(s.forgetReplica)},
		{http.MethodGet, "trash", auth.Admin, asJSON(s.trash)},
		{http.MethodDelete, "trash", auth.Admin, asJSON(s.eraseTrash)},
		{http.MethodPost, "restore", auth.Admin, asTask(s.restore)},
		{http.MethodPost, "verify", auth.Admin, asTask(s.verify)},
		{http.MethodGet, "missing", auth.Read, asJSON(s.missing)},
		{http.MethodDelete, "missing", auth.Admin, asJSON(s.clearMissing)},
		{http.MethodGet, "tags", auth.Read, asJSON(s.tags)},
		{http.MethodPost, "pin", auth.Admin, asJSON(s.pin(true))},
		{http.MethodPost, "unpin", auth.Admin, asJSON(s.pin(false))},
		{http.MethodDelete, "tags", auth.Admin, asJSON(s.deleteTag)},
		{http.MethodPost, "export", auth.Admin, handler{s.exportBundle, tarType, nil}},
		{http.MethodPost, "import", auth.Admin, asTask(s.importBundle)},
		{http.MethodPost, "migrate/compare", auth.Admin, asJSON(s.compareMigrated)},
		{http.MethodPut, "migrate/file", auth.Admin, asJSON(s.receiveMigrated)},
		{http.MethodPost, "migrate/publish", auth.Admin, asJSON(s.publishMigrated)},
	}
}

// Route says who may call an operation.
type Route struct {
	Method, Path string
	Right        auth.Right
	// OwnPart is set if the right in any one repository is enough.
	OwnPart bool
}

// Routes lists every operation, with Prefix in its path.
func Routes() []Route {
	var all []Route
	for _, r := range new(Server).routes() {
		listed := Route{Method: r.method, Path: Prefix + r.path, Right: r.right}
		if r.right == ownPart {
			listed.Right, listed.OwnPart = auth.Read, true
		}
		all = append(all, listed)
	}
	return all
}

// Handler serves the routes under Prefix, to the user that auth.UserOf gives.
func (s *Server) Handler() http.Handler { return s.handlerOf(s.routes()) }

func (s *Server) handlerOf(routes []route) http.Handler {
	mux := http.NewServeMux()
	for _, route := range routes {
		mux.HandleFunc(route.method+" "+Prefix+route.path, func(w http.ResponseWriter, r *http.Request) {
			var err error
			defer func() { s.record(r, route, err) }() // an export can end by aborting
			if route.right == ownPart {
				err = auth.UserOf(r).NeedAnywhere(auth.Read)
			} else if route.right != NoRight {
				err = auth.UserOf(r).Need(route.right, "")
			}
			if err == nil {
				err = route.handle(w, r)
			}
			if _, sent := errors.AsType[sentError](err); err != nil && !sent {
				writeError(w, err)
			}
		})
	}
	mux.HandleFunc(Prefix, refuseUnknown)
	return mux
}

// refuseUnknown answers what no route takes.
func refuseUnknown(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, route := range Routes() {
		if route.Path == r.URL.Path {
			allowed = append(allowed, route.Method)
		}
	}
	if allowed == nil {
		writeJSON(w, http.StatusNotFound, problem{fmt.Sprintf("there is no operation %.200q; %sopenapi.json lists them", r.URL.Path, Prefix)})
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	writeJSON(w, http.StatusMethodNotAllowed, problem{r.URL.Path + " takes " + strings.Join(allowed, " or ")})
}

func asJSON[T any](handle func(*http.Request) (T, error)) handler {
	return handler{mediaType: jsonType, body: reflect.TypeFor[T](), handle: func(w http.ResponseWriter, r *http.Request) error {
		result, err := handle(r)
		if err == nil {
			writeJSON(w, http.StatusOK, result)
		}
		return err
	}}
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", jsonType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // only a client that left can fail it
}

// problem is the body of every error.
type problem struct {
	Error string `json:"error"`
}

func writeError(w http.ResponseWriter, err error) {
	status := http.StatusInternalServerError
	if known, ok := errors.AsType[*proxy.Error](err); ok {
		status = known.Status
	}
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="repoproxy"`)
	}
	writeJSON(w, status, problem{err.Error()})
}

func badRequest(err error) error {
	return &proxy.Error{Status: http.StatusBadRequest, Message: err.Error()}
}
