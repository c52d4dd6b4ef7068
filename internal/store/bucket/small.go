package bucket

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
)

// Write is Put for an object that is held in memory, and has no note.
func (b *Bucket) Write(ctx context.Context, name string, body []byte, when Condition) error {
	sum := sha256.Sum256(body)
	return b.Put(ctx, name, bytes.NewReader(body), int64(len(body)), hex.EncodeToString(sum[:]), "", when)
}

// Read is Get for an object that is to be held in memory.
func (b *Bucket) Read(ctx context.Context, name string) ([]byte, Object, error) {
	body, object, err := b.Get(ctx, name)
	if err != nil {
		return nil, object, err
	}
	defer body.Close()
	text, err := io.ReadAll(body)
	return text, object, err
}
