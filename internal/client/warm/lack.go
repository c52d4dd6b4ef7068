package warm

import (
	"errors"
	"strings"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/read/graph"
)

// lack is an absence, with what decides whether it stands once the run has done all else.
type lack struct {
	error
	path string
	// group is set if a standalone upstream that has not been asked may have the file.
	group string
	route route
}

func (l *lack) Unwrap() error { return l.error }

// doubtful is an absence where another upstream, which may have the file, did not say.
type doubtful struct{ error }

func (d doubtful) Unwrap() error { return d.error }

// claim is what is known of a problem from all that needed it.
type claim struct {
	// firm is set unless getting path from another repository will do.
	firm bool
	path string
	// group is to be sought in the standalone upstreams, which a claim forMaven cannot use.
	group    string
	forMaven bool
}

func (c claim) with(f *graph.Fault) claim {
	l, ok := errors.AsType[*lack](f.Err)
	if !ok {
		c.firm = true
		return c
	}
	c.path, c.firm = l.path, c.firm || !l.route.listed || !strings.HasSuffix(f.What, l.path)
	switch {
	case l.group == "":
	case l.route.tool == input.Maven:
		c.forMaven = true
	default:
		c.group = l.group
	}
	return c
}

// settleLacks weighs the absences of a pass that has ended, and reports whether there
// are new groups to seek. Only now is it known which were needed, and asking a public
// repository for the others would tell it names for nothing.
func (r *run) settleLacks() (again bool) {
	for what, c := range r.claims {
		if !c.firm && r.obtained[c.path] {
			delete(r.problems, what)
			r.remark(what, "skipped "+what+", which is absent there but came from another repository")
			continue
		}
		if c.group != "" && !r.sought[c.group] {
			r.sought[c.group], again = true, true
		}
		if c.forMaven {
			r.remark("/maven2/", "Maven asks only /maven2, which leaves out "+strings.Join(r.Standalone, " and ")+
				"; if what is absent is there, list that preset under upstreams, beside central")
		}
	}
	return again
}
