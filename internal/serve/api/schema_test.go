package api

import (
	"encoding"
	"encoding/json"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
)

// schemas derives OpenAPI schemas from Go types, by the rules of encoding/json.
type schemas struct {
	t     *testing.T
	named openapi3.Schemas
}

var importPath = regexp.MustCompile(`[\w/]+/`)

// schemaName turns Results[repoproxy/internal/observe/catalog.Match] into api.Results-catalog.Match.
func schemaName(t reflect.Type) string {
	return path.Base(t.PkgPath()) + "." + strings.NewReplacer("[", "-", "]", "").Replace(importPath.ReplaceAllString(t.Name(), ""))
}

func (s schemas) of(t reflect.Type) *openapi3.SchemaRef {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return s.of(t.Elem())
	case t == reflect.TypeFor[time.Time]():
		return openapi3.NewDateTimeSchema().NewRef()
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		s.t.Fatalf("%s encodes itself, so its schema needs a case here", t)
	case kind == reflect.String || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return openapi3.NewStringSchema().NewRef()
	case kind == reflect.Bool:
		return openapi3.NewBoolSchema().NewRef()
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return openapi3.NewInt64Schema().NewRef()
	case kind == reflect.Float64:
		return openapi3.NewFloat64Schema().NewRef()
	case kind == reflect.Slice:
		list := openapi3.NewArraySchema()
		list.Items = s.of(t.Elem())
		return list.NewRef()
	case kind == reflect.Map:
		object := openapi3.NewObjectSchema()
		object.AdditionalProperties.Schema = s.of(t.Elem())
		return object.NewRef()
	case kind == reflect.Struct:
		name := schemaName(t)
		if s.named[name] == nil {
			s.named[name] = openapi3.NewObjectSchema().NewRef()
			s.addFields(s.named[name].Value, t)
		}
		return openapi3.NewSchemaRef("#/components/schemas/"+name, nil)
	}
	s.t.Fatalf("no schema for %s", t)
	return nil
}

func (s schemas) addFields(object *openapi3.Schema, t reflect.Type) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous && name == "" {
			s.addFields(object, field.Type)
			continue
		} else if name == "-" || !field.IsExported() {
			continue
		} else if name == "" || object.Properties[name] != nil {
			s.t.Fatalf("%s.%s needs a JSON name of its own", t, field.Name)
		}
		property := s.of(field.Type)
		if object.Properties[name] = property; strings.Contains(options, "omit") {
			continue
		}
		object.Required = append(object.Required, name)
		if slices.Contains([]reflect.Kind{reflect.Slice, reflect.Map}, field.Type.Kind()) {
			property.Value.Nullable = true
		}
	}
}
