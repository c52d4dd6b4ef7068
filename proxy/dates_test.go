package proxy

import (
	"net/http"
	"testing"
	"time"

	"repoproxy/internal/read/fetch"
)

func TestDateAdvancesWheneverTheBytesChange(t *testing.T) {
	published := time.Now().Add(-day).UTC().Truncate(time.Second)
	changes := map[string]func(r *rig, path string, body []byte){
		"a higher upstream gets an older copy": func(r *rig, path string, body []byte) { r.repos[0].PutAt(path, body, published.Add(-day)) },
		"the upstream goes back":               func(r *rig, path string, body []byte) { r.repos[1].PutAt(path, body, published.Add(-day)) },
		"within the same second":               func(r *rig, path string, body []byte) { r.repos[1].PutAt(path, body, published) },
		"and the new bytes stream": func(r *rig, path string, body []byte) {
			r.repos[0].Script(path, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Last-Modified", published.Add(-day).Format(http.TimeFormat))
				_, _ = w.Write(body)
				_ = http.NewResponseController(w).Flush()
				time.Sleep(2 * fetch.StreamDelay(-1))
			})
		},
	}
	for name, change := range changes {
		for _, path := range []string{snapshot, "tools/install.sh"} {
			t.Run(name+"/"+path, func(t *testing.T) {
				r := newRig(t, 2, expireAtOnce)
				r.repos[1].PutAt(path, noise(5000), published)
				first := published.Format(http.TimeFormat)
				r.get(path).wantHeader("Last-Modified", first)
				r.get(path, "If-Modified-Since: "+first).wantStatus(http.StatusNotModified)

				change(r, path, noise(5001))
				second := r.get(path, "If-Modified-Since: "+first).wantBody(noise(5001)).header.Get("Last-Modified")
				r.restart()
				r.get(path+".sha1", "If-Modified-Since: "+first).wantBody([]byte(sha1Hex(noise(5001))))
				r.get(path, "If-Modified-Since: "+first).wantBody(noise(5001))
				if name != "and the new bytes stream" { // which is a new download each time
					r.get(path, "If-Modified-Since: "+second).wantStatus(http.StatusNotModified)
				}
			})
		}
	}
}
