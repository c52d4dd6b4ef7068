package api

import (
	_ "embed" // for the document
	"io"
	"net/http"
)

// openAPI describes every route. Its operations are written by hand, and their
// rights and response schemas by "go test ./internal/serve/api -update".
//
//go:embed openapi.json
var openAPI string

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) error {
	w.Header().Set("Content-Type", jsonType)
	_, _ = io.WriteString(w, openAPI) // only a client that left can fail it
	return nil
}
