//go:build release

package integration

// releases are the commits whose data and exported API must keep working.
// scripts/check-api reads them too, so each is a full hash on a line of its own.
var releases = []string{
	"ecf299c1f24062df70bf17e48e3bb517935a4128",
}
