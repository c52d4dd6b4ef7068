package api

import (
	"encoding/json"
	"flag"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/testkit/proxytest"
)

var update = flag.Bool("update", false, "write the routes' rights and response schemas into openapi.json")

func TestOpenAPIIsValidAndListsExactlyTheRoutes(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromData([]byte(openAPI))
	proxytest.Must(t, err)
	proxytest.Must(t, doc.Validate(t.Context()))
	var served, described []string
	for _, route := range Routes() {
		served = append(served, route.Method+" "+route.Path)
	}
	for path, item := range doc.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+Prefix+path[1:])
		}
	}
	slices.Sort(served)
	slices.Sort(described)
	if diff := cmp.Diff(served, described); diff != "" {
		t.Errorf("operations (-served +described):\n%s", diff)
	}
}

func TestOpenAPIHasTheRoutesRightsAndTypes(t *testing.T) {
	var doc openapi3.T
	proxytest.Must(t, json.Unmarshal([]byte(openAPI), &doc))
	derived := schemas{t, openapi3.Schemas{}}
	derived.of(reflect.TypeFor[problem]())
	listed := Routes()
	for i, route := range new(Server).routes() {
		item := doc.Paths.Value("/" + route.path)
		if item == nil || item.GetOperation(route.method) == nil {
			t.Fatalf("add %s /%s to openapi.json, with its parameters and a 200, then run with -update", route.method, route.path)
		}
		operation := item.GetOperation(route.method)
		operation.Extensions = map[string]any{"x-right": listed[i].Right, "x-own-part": listed[i].OwnPart}
		success := operation.Responses.Status(http.StatusOK).Value
		if route.body != nil {
			success.Content = openapi3.NewContentWithSchemaRef(derived.of(route.body), []string{route.mediaType})
		} else if success.Content[route.mediaType] == nil {
			t.Errorf("%s /%s does not describe its %s", route.method, route.path, route.mediaType)
		}
	}
	doc.Components.Schemas = derived.named
	want, err := json.MarshalIndent(&doc, "", "  ")
	proxytest.Must(t, err)
	if *update {
		proxytest.Must(t, os.WriteFile("openapi.json", append(want, '\n'), 0o644))
	} else if diff := cmp.Diff(string(want)+"\n", openAPI); diff != "" {
		t.Errorf("openapi.json is out of date; run with -update (-want +got):\n%s", diff)
	}
}

func TestUnknownOperationGetsTheJSONError(t *testing.T) {
	for request, want := range map[string]struct {
		status int
		allow  string
	}{
		"GET nothing":  {http.StatusNotFound, ""},
		"GET ":         {http.StatusNotFound, ""},
		"POST tags/ci": {http.StatusNotFound, ""},
		"PUT tags":     {http.StatusMethodNotAllowed, "GET, DELETE"},
	} {
		method, path, _ := strings.Cut(request, " ")
		response := httptest.NewRecorder()
		new(Server).Handler().ServeHTTP(response, httptest.NewRequest(method, Prefix+path, nil))
		var p problem
		if json.Unmarshal(response.Body.Bytes(), &p) != nil || p.Error == "" || response.Code != want.status || response.Header().Get("Allow") != want.allow {
			t.Errorf("%s: %d %v %s", request, response.Code, response.Header(), response.Body)
		}
	}
}
