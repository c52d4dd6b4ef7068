package fakeold

import (
	"cmp"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"

	"repoproxy/internal/maven/checksum"
)

const (
	nexusPage = 100
	nexusDate = "2006-01-02T15:04:05.000-07:00"
)

func (s *Server) routeNexus() {
	s.mux.HandleFunc("GET /service/rest/v1/repositories", func(w http.ResponseWriter, _ *http.Request) {
		list := []object{}
		for _, r := range s.visible() {
			list = append(list, object{"name": r.Name, "format": cmp.Or(r.Format, "maven2"), "type": r.Type, "url": s.URL + "/repository/" + r.Name, "attributes": object{}})
		}
		writeJSON(w, list)
	})
	s.mux.HandleFunc("GET /service/rest/v1/assets", s.nexusAssets)
	s.mux.HandleFunc("GET /repository/{repository}/{path...}", s.download)
}

func (s *Server) nexusAssets(w http.ResponseWriter, r *http.Request) {
	repository := s.readable(w, r.FormValue("repository"))
	if repository == nil {
		return
	}
	start := 0
	if token := r.FormValue("continuationToken"); token != "" {
		text, _ := base64.StdEncoding.DecodeString(token)
		var err error
		if start, err = strconv.Atoi(strings.TrimLeft(string(text), ">?")); err != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
	}
	end := min(start+nexusPage, len(repository.order))
	items := []object{}
	for _, path := range repository.order[min(start, end):end] {
		items = append(items, s.nexusAsset(repository, path))
	}
	page := object{"items": items, "continuationToken": nil}
	if end < len(repository.order) { // the token has a plus sign and a slash, so it must be escaped
		page["continuationToken"] = base64.StdEncoding.EncodeToString([]byte(">>>???" + strconv.Itoa(end)))
	}
	writeJSON(w, page)
}

func (s *Server) nexusAsset(repository *Repository, path string) object {
	f, sums := repository.files[path], object{}
	for _, a := range checksum.Algorithms() {
		if !f.NoChecksums {
			sums[a.String()] = f.sum(a)
		}
	}
	asset := object{
		"path": path, "downloadUrl": s.blobs.URL + "/repository/" + repository.Name + "/" + path, "repository": repository.Name, "format": "maven2",
		"checksum": sums, "fileSize": len(f.Body), "blobCreated": f.Created.Format(nexusDate), "lastModified": f.Modified.Format(nexusDate),
		"lastDownloaded": nil, "uploader": nil,
	}
	if f.By != "" {
		asset["uploader"] = f.By
	}
	if s.LeadingSlash {
		asset["path"] = "/" + path
	}
	return asset
}
