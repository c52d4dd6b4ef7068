//go:build !s3

package integration

import "testing"

// onEachStore runs a test with each place that hosted files can be kept in. The bucket needs the tag s3.
func onEachStore(t *testing.T, test func(*testing.T, hostedStore)) {
	t.Run("folder", func(t *testing.T) { test(t, folderStore()) })
}
