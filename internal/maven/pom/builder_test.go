package pom

import (
	"fmt"
	"strings"
	"testing"
)

func TestBuildImprovesAsInputsArrive(t *testing.T) {
	var s shelf
	builder := NewBuilder(s.load)
	p := mustParse(t, projectXML(":a", parentXML("g:p:1"), dependsOn(depXML("g:x")),
		manages(importXML("g:b:1"), importXML("g:c:${c}"), importXML("g:d:1"))))
	for _, step := range []struct {
		arrive        []string
		missing, want string
	}{
		{nil, "[g:p:1 g:b:1 g:d:1]", "g:x::compile"},
		{[]string{projectXML("g:p:1", tag("properties/c", "2")), projectXML(":b", parentXML("g:q:1")), projectXML("g:d:1", manages(depXML("g:x:4")))},
			"[g:q:1 g:c:2]", "g:x:4:compile"},
		{[]string{projectXML("g:q:1", manages(depXML("g:x:5"))), projectXML("g:c:2")}, "[]", "g:x:5:compile"},
	} {
		s.put(t, step.arrive...)
		m := builder.Build(p)
		wantEqual(t, "missing", step.missing, fmt.Sprint(m.Missing))
		wantEqual(t, "dependencies", step.want, briefly(m.Dependencies))
		wantEqual(t, "truncated", false, m.Truncated)
	}
	s.loads = 0
	m := builder.Build(p)
	wantEqual(t, "loads once the BOMs are remembered", 1, s.loads)
	wantEqual(t, "inputs", "[g:p:1 g:b:1 g:q:1 g:c:2 g:d:1]", fmt.Sprint(m.Inputs))
	wantEqual(t, "imports", "[g:b:1 g:c:2 g:d:1]", fmt.Sprint(m.Imports))
}

func TestSnapshotBOMIsReadAgain(t *testing.T) {
	var s shelf
	builder := NewBuilder(s.load)
	p := mustParse(t, projectXML("g:a:1", manages(importXML("g:b:1-SNAPSHOT"))))
	for _, id := range []string{"g:x:1", "g:x:2"} {
		s.put(t, projectXML("g:b:1-SNAPSHOT", manages(depXML(id))))
		wantEqual(t, "managed", id+":", briefly(builder.Build(p).Managed))
	}
}

func TestMemoIsBounded(t *testing.T) {
	var memo bomMemo
	for i := range 10 {
		memo.offer(ID{Version: fmt.Sprint(i)}, &bom{size: maxMemoSize / 3})
		if len(memo.boms) == 0 || len(memo.boms) > 3 {
			t.Fatalf("the memo holds %d BOMs", len(memo.boms))
		}
	}
}

func numbered(count int, text func(i int) string) []string {
	texts := make([]string, count)
	for i := range texts {
		texts[i] = text(i)
	}
	return texts
}

func TestGraphsAreBounded(t *testing.T) {
	id := func(i int) string { return fmt.Sprint("g:a:", i) }
	for name, c := range map[string]struct {
		docs      []string
		inputs    int
		truncated bool
	}{
		"parent cycle": {numbered(2, func(i int) string { return projectXML(id(i), parentXML(id(1-i))) }), 1, true},
		"import cycle": {numbered(2, func(i int) string { return projectXML(id(i), manages(importXML(id(1-i)))) }), 1, true},
		"parent chain": {numbered(50, func(i int) string { return projectXML(id(i), parentXML(id(i+1))) }), maxChain, true},
		"import chain": {numbered(50, func(i int) string { return projectXML(id(i), manages(importXML(id(i+1)))) }), maxChain, true},
		"many imports": {[]string{projectXML("g:b:1", manages(numbered(300, func(i int) string { return importXML(id(i)) })...))}, maxInputs, true},
		"parent range": {[]string{projectXML("g:b:1", parentXML("g:p:[1,2)"))}, 0, true},
		"exponentially many paths to a missing BOM": {numbered(30, func(i int) string {
			return projectXML(id(i), manages(numbered(30-i, func(j int) string { return importXML(id(i + j + 1)) })...))
		}), 30, false},
	} {
		t.Run(name, func(t *testing.T) {
			m := buildFirst(t, c.docs...)
			wantEqual(t, "inputs", c.inputs, len(m.Inputs))
			wantEqual(t, "truncated", c.truncated, m.Truncated)
		})
	}
}

func TestExpansionIsBounded(t *testing.T) {
	chain := func(length, fanOut int) []string {
		return numbered(length, func(i int) string {
			return tag(fmt.Sprint("p", i), strings.Repeat(fmt.Sprintf("${p%d}", i+1), fanOut))
		})
	}
	wide := numbered(5000, func(i int) string { return tag(fmt.Sprint("p", i), "${large}") })
	for name, properties := range map[string][]string{
		"exponential": chain(40, 10),
		"deep":        chain(5000, 1),
		"wide":        append(wide, tag("large", strings.Repeat("x", maxExpandedValue))),
	} {
		t.Run(name, func(t *testing.T) {
			m := buildFirst(t, projectXML("g:a:1", tag("properties", properties...), dependsOn(depXML("g:x:${version}"))))
			size := 0
			for _, value := range m.Properties {
				size += len(value)
			}
			if !m.Truncated || size > maxWork+MaxSize {
				t.Errorf("expanded to %d bytes, truncated: %t", size, m.Truncated)
			}
			wantEqual(t, "dependencies", "g:x:1:compile", briefly(m.Dependencies))
		})
	}
}
