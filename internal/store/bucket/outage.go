package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/minio/minio-go/v7"
)

// answerLimit is how long a read waits for its answer to begin. A group with a
// hosted member waits this long for a bucket that has just begun to hang.
const answerLimit = 4 * time.Second

// Probe reads an object that need not exist. While the latest Probe has failed,
// every other request, in any folder, fails at once with its error; so whoever
// calls it must keep calling it.
func (b *Bucket) Probe(ctx context.Context) error {
	body, _, err := b.get(ctx, "probe")
	switch {
	case err == nil:
		_ = body.Close()
	case ctx.Err() != nil:
		return ctx.Err()
	case !errors.Is(err, fs.ErrNotExist):
		b.outage.Store(&err)
		return err
	}
	b.outage.Store(nil)
	return nil
}

// Outage returns the error of the latest Probe.
func (b *Bucket) Outage() error {
	if err := b.outage.Load(); err != nil {
		return *err
	}
	return nil
}

func (b *Bucket) get(ctx context.Context, name string) (io.ReadCloser, Object, error) {
	ctx, cancel := context.WithCancel(ctx)
	limit := time.AfterFunc(answerLimit, cancel)
	body, info, _, err := b.core.GetObject(ctx, b.name, b.prefix+name, minio.GetObjectOptions{})
	if !limit.Stop() {
		if err == nil {
			_ = body.Close()
		}
		err = fmt.Errorf("no answer in %s", answerLimit)
	}
	if err != nil {
		cancel()
		return nil, Object{}, b.explain(err)
	}
	return objectBody{body, cancel}, objectOf(info), nil
}

type objectBody struct {
	io.ReadCloser
	cancel context.CancelFunc
}

func (b objectBody) Close() error {
	defer b.cancel()
	return b.ReadCloser.Close()
}
