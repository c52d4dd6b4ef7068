package cache

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"repoproxy/internal/maven/checksum"
)

// The cases hash inline, behind the writer, and both in turn; the last runs out of room.
func TestSpoolGivesReadersAndDigestsEveryByte(t *testing.T) {
	body := noise(0, hugeBody+1<<20)
	sums := checksum.Of(body)
	for name, test := range map[string]struct {
		declared, maxSize int64
		err               error
	}{
		"declared":   {declared: int64(len(body))},
		"undeclared": {declared: -1},
		"overflows":  {declared: -1, maxSize: (hugeBody + 1<<19) * 10 / 8, err: ErrNoSpace},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spool := open(t, Options{MaxSize: test.maxSize}).NewSpool(test.declared)
			defer spool.Close(nil)
			reader, err := spool.NewReader(t.Context())
			must(t, err)
			read := make(chan []byte)
			go func() {
				defer reader.Close()
				var got bytes.Buffer
				_, _ = io.CopyN(&got, reader, 10) // a failure shows in what it got
				_, _ = reader.SendTo(&got, int64(len(body))-100)
				_, _ = got.ReadFrom(reader)
				read <- got.Bytes()
			}()
			for part := range slices.Chunk(body, 700_000) {
				half := len(part) / 2
				must(t, spool.Append(t.Context(), part[:half]))
				for rest := bytes.NewReader(part[half:]); rest.Len() > 0; {
					_, err := spool.AppendFrom(t.Context(), rest)
					must(t, err)
				}
			}
			record, err := spool.Commit(Key{"up", "huge"}, Record{})
			if got := <-read; !errors.Is(err, test.err) || record.Sums != sums || !bytes.Equal(got, body) {
				t.Errorf("error %v, sums right: %v, reader got %d bytes", err, record.Sums == sums, len(got))
			}
		})
	}
}
