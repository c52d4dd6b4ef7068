package forward

import (
	"encoding/json"
	"net/http"
	"slices"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

// Prefix is the path of the pages that clients set themselves up from.
const Prefix = "/forward/"

// DescriptionPath serves a Description, as JSON.
const DescriptionPath = Prefix + "setup.json"

// Description is what a client has to know of the proxy.
type Description struct {
	// Authority is the DER certificate to trust, and empty if nothing is intercepted.
	Authority []byte `json:"authority,omitempty"`
	// Loopback says that an upstream is on loopback, for which Java uses no proxy unless told.
	Loopback bool `json:"loopback"`
}

// ServePage serves the paths under Prefix to readers. It belongs behind the Router.
func (p *Proxy) ServePage(w http.ResponseWriter, r *http.Request) {
	mediaType, body, err := p.page(r)
	if err != nil {
		proxy.AsError(err).ServeHTTP(w, r)
		return
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Cache-Control", "no-cache")
	_, _ = w.Write(body)
}

func (p *Proxy) page(r *http.Request) (mediaType string, body []byte, err error) {
	if err := auth.UserOf(r).NeedAnywhere(auth.Read); err != nil {
		return "", nil, err
	}
	routes, lacking := p.routes.Load(), "no such page"
	switch {
	case !p.opts.Enabled:
		lacking = "the forward proxy is off; set forward.enabled"
	case r.URL.Path == DescriptionPath:
		body, err = json.Marshal(routes.describe())
		return "application/json", body, err
	case routes.authority == nil:
		lacking = "there is no certificate authority without forward.intercept and an https upstream"
	case r.URL.Path == Prefix+"ca.pem":
		return "application/x-pem-file", encodeCertificate(routes.authority.root.Raw), nil
	case r.URL.Path == Prefix+"truststore.jks":
		body, err = setup.TrustStore(routes.authority.root.Raw, setup.SystemRoots())
		return "application/x-java-keystore", body, err
	}
	return "", nil, &proxy.Error{Status: http.StatusNotFound, Message: lacking}
}

func (r *routes) describe() Description {
	d := Description{Loopback: slices.ContainsFunc(r.bases, func(base Base) bool { return endpointOf(base.URL).isLoopback() })}
	if r.authority != nil {
		d.Authority = r.authority.root.Raw
	}
	return d
}
