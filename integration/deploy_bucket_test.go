//go:build s3

package integration

import (
	"path/filepath"
	"testing"
)

// onEachStore runs a test with each place that hosted files can be kept in.
func onEachStore(t *testing.T, test func(*testing.T, hostedStore)) {
	t.Run("folder", func(t *testing.T) { test(t, folderStore()) })
	t.Run("bucket", func(t *testing.T) {
		bucket := startS3(t)
		test(t, hostedStore{withBucket(bucket), func(*server) string { return filepath.Join(bucket.dir, "maven", "fleet", "hosted") }})
	})
}
