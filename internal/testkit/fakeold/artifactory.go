package fakeold

import (
	"cmp"
	"io"
	"net/http"
	"path"
	"regexp"
	"strconv"
	"strings"

	"repoproxy/internal/maven/checksum"
)

const (
	artifactoryDate = "2006-01-02T15:04:05.000Z07:00"
	onlyInPro       = "This REST API is available only in Artifactory Pro (see: jfrog.com/artifactory/features)."
)

func (s *Server) routeArtifactory() {
	s.mux.HandleFunc("GET /api/repositories", func(w http.ResponseWriter, _ *http.Request) {
		types := map[string]string{"hosted": "LOCAL", "federated": "FEDERATED", "proxy": "REMOTE", "group": "VIRTUAL"}
		list := []object{}
		for _, r := range s.visible() {
			list = append(list, object{"key": r.Name, "type": types[r.Type], "packageType": cmp.Or(r.Format, "Maven")})
		}
		writeJSON(w, list)
	})
	s.mux.HandleFunc("POST /api/search/aql", s.artifactorySearch)
	s.mux.HandleFunc("GET /api/storage/{repository}/{path...}", s.artifactoryStorage)
	s.mux.HandleFunc("GET /{repository}/{path...}", s.download)
}

func (s *Server) artifactorySearch(w http.ResponseWriter, r *http.Request) {
	text, _ := io.ReadAll(r.Body)
	query := regexp.MustCompile(`^items\.find\(\{"repo":"([^"]+)","type":"file"\}\)\.include\(([^)]*)\)\.offset\((\d+)\)\.limit\((\d+)\)$`).FindStringSubmatch(string(text))
	switch {
	case !loggedIn(r) || s.NoSearch:
		s.refuse(w, http.StatusForbidden, "Only non-anonymous users are allowed to access AQL queries")
		return
	case strings.Contains(string(text), ".sort(") && s.Kind == ArtifactoryFree:
		s.refuse(w, http.StatusBadRequest, "Sorting is not supported by AQL in the open source version")
		return
	case query == nil, r.Header.Get("Content-Type") != "text/plain", s.FewFields && strings.Contains(query[2], "created_by"):
		s.refuse(w, http.StatusBadRequest, "Failed to parse query")
		return
	}
	offset, _ := strconv.Atoi(query[3])
	limit, _ := strconv.Atoi(query[4])
	rows := []object{}
	if repository := s.find(s.shownAs(query[1], "")); repository != nil && !repository.Hidden && !repository.Unreadable {
		for _, name := range repository.order[min(offset, len(repository.order)):min(offset+limit, len(repository.order))] {
			f := repository.files[name]
			row := object{
				"repo": repository.Name, "path": path.Dir(name), "name": path.Base(name), "size": len(f.Body), "actual_sha1": f.sum(checksum.SHA1), "sha256": f.sum(checksum.SHA256),
				"created": f.Created.Format(artifactoryDate), "modified": f.Modified.Format(artifactoryDate), "created_by": f.By,
			}
			if dir := strings.TrimSuffix(name, "/"+path.Base(name)); dir != name {
				row["path"] = dir // as it was stored, not cleaned
			}
			for field := range row {
				if !strings.Contains(query[2], `"`+field+`"`) {
					delete(row, field)
				}
			}
			rows = append(rows, row)
		}
	}
	// The total is that of the page.
	writeJSON(w, object{"results": rows, "range": object{"start_pos": offset, "end_pos": len(rows), "total": len(rows), "limit": limit}})
}

func (s *Server) artifactoryStorage(w http.ResponseWriter, r *http.Request) {
	repository, name := s.readable(w, s.shownAs(r.PathValue("repository"), r.PathValue("path"))), r.PathValue("path")
	if repository == nil {
		return
	}
	switch f := repository.files[name]; {
	case r.URL.Query().Has("list") && !loggedIn(r):
		s.refuse(w, http.StatusForbidden, "This resource is available to authenticated users only.")
	case r.URL.Query().Has("list") && s.Kind == ArtifactoryFree:
		s.refuse(w, http.StatusBadRequest, onlyInPro)
	case r.URL.Query().Has("list"):
		files := []object{}
		for _, name := range repository.order {
			f := repository.files[name]
			files = append(files, object{
				"uri": "/" + name, "size": len(f.Body), "folder": false, "sha1": f.sum(checksum.SHA1), "sha2": f.sum(checksum.SHA256),
				"lastModified": f.Modified.Format("2006-01-02T15:04:05.000-0700"),
			})
		}
		writeJSON(w, object{"uri": s.URL + r.URL.Path, "created": "2026-01-01T00:00:00.000Z", "files": files})
	case f != nil:
		writeJSON(w, object{
			"repo": repository.Name, "path": "/" + name, "size": strconv.Itoa(len(f.Body)), "downloadUri": s.blobs.URL + "/" + repository.Name + "/" + name,
			"created": f.Created.Format(artifactoryDate), "createdBy": f.By, "lastModified": f.Modified.Format(artifactoryDate),
			"checksums": object{"md5": f.sum(checksum.MD5), "sha1": f.sum(checksum.SHA1), "sha256": f.sum(checksum.SHA256)},
		})
	default:
		s.artifactoryFolder(w, repository, strings.TrimPrefix(strings.TrimSuffix(name, "/")+"/", "/"))
	}
}

func (s *Server) artifactoryFolder(w http.ResponseWriter, repository *Repository, dir string) {
	children, seen := []object{}, map[string]bool{}
	for _, name := range repository.order {
		rest, below := strings.CutPrefix(name, dir)
		if child, _, isFolder := strings.Cut(rest, "/"); below && !seen[child] {
			seen[child] = true
			children = append(children, object{"uri": "/" + child, "folder": isFolder})
		}
	}
	if len(children) == 0 && dir != "" {
		s.refuse(w, http.StatusNotFound, "Unable to find item")
		return
	}
	writeJSON(w, object{"repo": repository.Name, "path": "/" + strings.TrimSuffix(dir, "/"), "children": children})
}
