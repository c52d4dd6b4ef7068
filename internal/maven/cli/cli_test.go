package cli

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestOptionsInEachSpelling(t *testing.T) {
	for _, line := range []string{
		"-s a.xml", "-sa.xml", "-s=a.xml", "--settings a.xml", "--settings=a.xml", "-settings a.xml", `-s "a.xml"`,
		"-s a.xml -s b.xml", "-fae -show-version -strict-checksums -s a.xml", "--color never -s a.xml", "--color -s a.xml",
	} {
		args := Parse(strings.Fields(line + " clean -pl core -T 4 -D x=1 verify"))
		if args.Value("settings") != "a.xml" || args.Has("file") || !cmp.Equal(args.Goals, []string{"clean", "verify"}) {
			t.Errorf("%s: got %+v", line, args)
		}
	}
}

func TestTheCommandLineIsAboveTheConfigFile(t *testing.T) {
	config := Parse(ConfigWords("# -o\r\n-s config.xml -Dkept -Dboth=config\r\n-Pkept,both\n--global-settings\nall.xml\n"))

	args := Parse(strings.Fields("verify -s line.xml -Dboth=a=b -P !both,?maybe")).Over(config)

	if args.Has("offline") || args.Value("settings") != "line.xml" || args.Value("global-settings") != "all.xml" {
		t.Errorf("got %+v", args)
	}
	if diff := cmp.Diff(map[string]string{"kept": "true", "both": "a=b"}, args.Properties); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(map[string]bool{"kept": true, "both": false, "maybe": true}, args.Profiles); diff != "" {
		t.Error(diff)
	}
}
