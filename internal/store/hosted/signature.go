package hosted

import (
	"errors"
	"time"

	"repoproxy/internal/maven/layout"
)

// dropSignatures removes those of a plain snapshot file that is about to get other bytes.
// Some clients send a signature before its file, so one stays if it came nearer in time to
// the replacement than to the old bytes. With a zero replaced, all go.
func (c *change) dropSignatures(file layout.Path, replaced time.Time) error {
	old, err := c.arrival(file)
	if err != nil {
		return ignoreAbsence(err)
	}
	names, err := c.names(c.ctx, file.Dir())
	if err != nil {
		return err
	}
	deletion := &change{Repository: c.Repository, ctx: c.ctx}
	for _, name := range names {
		path, _ := file.Dir().Child(name) // names has checked it
		if signed, ok := path.Signed(); !ok || signed != file {
			continue
		}
		came, err := c.arrival(path)
		if err == nil && (replaced.IsZero() || came.Sub(old) < replaced.Sub(came)) {
			deletion.leaving = append(deletion.leaving, path)
		} else if ignoreAbsence(err) != nil {
			return err
		}
	}
	if len(deletion.leaving) == 0 {
		return nil
	}
	return errors.Join(deletion.delete(nil), deletion.announce())
}

// arrival is when a file was stored, more finely than its note says.
func (c *change) arrival(path layout.Path) (time.Time, error) {
	body, e, err := c.tree.open(c.ctx, path.String())
	if err != nil {
		return time.Time{}, err
	}
	return e.modified, body.Close()
}
