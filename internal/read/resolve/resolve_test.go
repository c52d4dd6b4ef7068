package resolve

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"repoproxy/cache"
	"repoproxy/internal/read/policy"
)

func now() time.Time { return time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC) }

// input reads sources that are separated by "|", and named a, b, c and so on. The
// repository is named "g". Each source is a list of words that say what is known of it.
func input(t *testing.T, text string) Input {
	in := Input{Repository: "g", Now: now()}
	for i, words := range strings.Split(text, "|") {
		s := Source{Name: string(rune('a' + i))}
		s.Immutable = true
		for word := range strings.FieldsSeq(words) {
			word, value, _ := strings.Cut(word, "=")
			switch word {
			case "unknown":
			case "has":
				s.State, s.Record.Repositories = Present, []string{s.Name}
			case "lacks":
				s.State, s.Expires = Missing, now().Add(time.Minute)
			case "unasked":
				s.State = Unasked
			case "mutable":
				s.Immutable, s.Expires = false, now().Add(time.Minute)
			case "expired":
				s.Expires = now()
			case "direct":
				s.Reply = Direct
			case "confirmed":
				s.Reply = Confirmed
			case "fetched":
				s.Reply = Fetched
			case "failed":
				s.Reply, s.Err = Failed, errors.New(s.Name+" failed")
			case "slow":
				s.Reply, s.Err = Slow, errors.New(s.Name+" is slow")
			case "trusted":
				s.Trusted = true
			case "overrides":
				s.Overrides = true
			case "volatile":
				s.Volatile = true
			case "offered":
				s.Offered = true
			case "won":
				s.Record.Repositories = append(s.Record.Repositories, value)
			case "unmarked":
				s.Record.Repositories = nil
			case "outranks":
				s.Record.Outranks = strings.Split(value, ",")
			case "provisional":
				s.Record.Provisional = true
			case "imported":
				s.Record.Imported = true
			case "excluded":
				s.Excluded.Rule = "exclude"
			case "young":
				s.Young = policy.Verdict{Rule: "min_age", Advice: "wait"}
			case "denied":
				in.Denied = policy.Verdict{Rule: "deny", Advice: "upgrade"}
			default:
				t.Fatalf("unknown word %q", word)
			}
		}
		in.Sources = append(in.Sources, s)
	}
	return in
}

func describe(d Decision) string {
	names := func(sources ...int) (text string) {
		for _, i := range sources {
			text += string(rune('a' + i))
		}
		return text
	}
	outcome := [...]string{"hit", "revalidated", "miss", "stale", "provisional", "partial"}[d.Outcome]
	switch {
	case d.Action == Ask && d.Patient:
		return "wait for " + names(d.Await...)
	case d.Action == Ask:
		return fmt.Sprintf("ask %s, await %s", names(d.Start...), names(d.Await...))
	case d.Action == Serve && d.Winner < 0:
		return fmt.Sprintf("merge %s: %s", names(d.Basis...), outcome)
	case d.Action == Serve:
		return fmt.Sprintf("serve %s: %s", names(d.Winner), outcome)
	case d.Action == Absent && d.Offline:
		return "absent offline"
	case d.Action == Absent:
		return "absent: " + outcome
	case d.Action == Refused:
		return d.Cause.Error()
	}
	return "unavailable: " + d.Cause.Error()
}

type decisions []struct{ name, sources, want string }

func (all decisions) check(t *testing.T, decide func(Input) Decision) {
	for _, c := range all {
		if got := describe(decide(input(t, c.sources))); got != c.want {
			t.Errorf("%s (%s): got %q, want %q", c.name, c.sources, got, c.want)
		}
	}
}

func TestFileFollowsPriority(t *testing.T) {
	decisions{
		{"all are asked at once", "unknown | unknown | unknown", "ask abc, await a"},
		{"those below the group's server are spared", "unknown | trusted | unknown", "ask ab, await a"},
		{"until it lacks the file", "lacks fetched | lacks fetched trusted | unknown", "ask c, await c"},
		{"a fast lower answer waits", "unknown | has fetched", "ask a, await a"},
		{"a copy from another repository does not spare the higher", "unknown | has won=other", "ask a, await a"},
		{"a remembered absence does", "lacks | has", "serve b: hit"},
		{"an expired one does not", "lacks expired | has", "ask a, await a"},
		{"a confirmed absence revalidates the copy", "lacks fetched | has", "serve b: revalidated"},
		{"the first wins", "has fetched | has", "serve a: miss"},
		{"an expired snapshot is asked for", "has mutable expired | unknown", "ask a, await a"},
		{"and confirmed", "has mutable expired confirmed | unknown", "serve a: revalidated"},
		{"an offered body is transferred", "unknown | has offered outranks=a", "ask b, await b"},
	}.check(t, File)
}

func TestFileStaysOnceServed(t *testing.T) {
	decisions{
		{"a higher upstream gets it later", "has | has outranks=a", "serve b: hit"},
		{"a reload puts another first", "unknown | has won=g", "serve b: hit"},
		{"even one that has it", "has | has won=g", "serve b: hit"},
		{"a bundle says that it was outranked", "has won=g | has outranks=a imported", "serve a: hit"},
		{"outranking only some is not enough", "unknown | lacks | has outranks=b", "ask a, await a"},
		{"a rule takes the winner out", "has won=g excluded | has", "serve b: hit"},
		{"a snapshot is not pinned", "unknown mutable | has mutable won=g", "ask a, await a"},
		{"nor is a provisional copy", "unknown | has provisional", "ask a, await a"},
		{"a patched copy overrides", "has overrides direct | has won=g", "serve a: hit"},
		{"and stays after a reload", "has won=g | has overrides direct won=g", "serve b: hit"},
		{"asking a hosted one wakes no other", "lacks expired overrides | unknown | has won=g", "ask a, await a"},
		{"a deleted release gives way", "lacks fetched overrides | has", "serve b: hit"},
	}.check(t, File)
}

func TestFileIsAbsentOnlyWithProof(t *testing.T) {
	decisions{
		{"all say so", "lacks | lacks fetched", "absent: miss"},
		{"none may be asked", "excluded | has excluded", "absent: hit"},
		{"one fails", "lacks | failed", "unavailable: b failed"},
		{"an old absence stands in an outage", "lacks expired failed", "absent: stale"},
		{"but not a volatile one", "lacks volatile failed | lacks", "unavailable: a failed"},
		{"which is confirmed for every 404", "lacks volatile | lacks", "ask a, await a"},
		{"though not for every hit", "lacks volatile overrides | has", "serve b: hit"},
		{"a slow one is waited for", "failed | slow | lacks", "wait for b"},
		{"offline", "lacks | unasked", "absent offline"},
	}.check(t, File)
}

func TestFileInAnOutage(t *testing.T) {
	decisions{
		{"an expired copy", "has mutable expired failed", "serve a: stale"},
		{"a lower file stands in", "failed | has fetched", "serve b: provisional"},
		{"for a slow upstream too", "slow | has fetched", "serve b: provisional"},
		{"not for a trusted one", "failed trusted | has", "unavailable: a failed"},
		{"which is waited for", "slow trusted | has", "wait for a"},
		{"and nobody below is asked", "failed trusted | unknown", "unavailable: a failed"},
		{"unless the copy stood in before", "failed trusted | unknown | has provisional", "serve c: provisional"},
		{"or has won here", "failed trusted mutable | has mutable won=g", "serve b: provisional"},
		{"and is refreshed first", "failed trusted mutable | has mutable expired won=g", "ask b, await b"},
		{"winning elsewhere does not count", "failed trusted | has won=other", "unavailable: a failed"},
		{"an import counts", "failed trusted | has imported", "serve b: provisional"},
		{"so does a record of the first release", "failed trusted | has unmarked", "serve b: provisional"},
		{"a hosted outage leaves public files", "failed trusted overrides | has won=g", "serve b: provisional"},
		{"that have been served here", "failed trusted overrides | has won=other", "unavailable: a failed"},
		{"but not the original of a patched one", "failed overrides won=g | has won=g", "unavailable: a failed"},
		{"a deploy may have followed an absence", "lacks volatile failed trusted | has", "unavailable: a failed"},
		{"which is waited for too", "lacks volatile slow trusted | has", "wait for a"},
		{"but hardly in another's group", "lacks volatile failed | has", "serve b: provisional"},
	}.check(t, File)
}

func TestFileOffline(t *testing.T) {
	decisions{
		{"a lower copy is served", "unasked | has", "serve b: hit"},
		{"with a warning below a trusted source", "unasked trusted | has won=other", "serve b: provisional"},
		{"the next time too", "unasked trusted | has provisional", "serve b: provisional"},
		{"unless that lacked it", "lacks trusted | has won=other", "serve b: hit"},
		{"or it was imported", "unasked trusted | has imported", "serve b: hit"},
		{"or is hosted", "unasked trusted | has overrides direct", "serve b: hit"},
	}.check(t, File)
}

func TestFileObeysRules(t *testing.T) {
	decisions{
		{"nobody is asked for a denied file", "denied unknown", "refused by deny; upgrade"},
		{"nor is a pinned one served", "denied has won=g", "refused by deny; upgrade"},
		{"an excluded upstream is not asked", "excluded | unknown", "ask b, await b"},
		{"a young winner is not replaced by a loser", "has young | has", "refused by min_age; wait"},
		{"a young loser does not matter", "has | has young", "serve a: hit"},
	}.check(t, File)
}

func TestMerged(t *testing.T) {
	decisions{
		{"all that are not fresh are asked", "has mutable | unknown | lacks expired | excluded", "ask bc, await bc"},
		{"a volatile one always is", "has volatile", "ask a, await a"},
		{"absences count too", "has | lacks | lacks direct", "merge ab: hit"},
		{"a last good copy", "has failed | has fetched", "merge ab: stale"},
		{"a share is missing", "failed | has fetched", "merge b: partial"},
		{"but not that of a hosted project", "failed overrides trusted | has fetched", "unavailable: a failed"},
		{"a slow one is left out", "slow | has", "merge b: partial"},
		{"unless nobody has anything", "failed | slow | lacks", "wait for b"},
		{"no false 404", "failed | lacks", "unavailable: a failed"},
		{"all lack it", "lacks | lacks fetched", "absent: miss"},
		{"offline", "unasked | lacks", "absent offline"},
		{"a denied snapshot's builds", "denied has", "refused by deny; upgrade"},
	}.check(t, Merged)
}

func TestAnswerExpiresWithWhatCanChangeIt(t *testing.T) {
	for sources, expires := range map[string]bool{
		"lacks | has": false, "lacks | has won=g": false, "lacks overrides | has won=g": true, "has mutable": true,
	} {
		if d := File(input(t, sources)); d.Expires.IsZero() == expires {
			t.Errorf("%s: expires at %v", sources, d.Expires)
		}
	}
}

func TestMark(t *testing.T) {
	for sources, want := range map[string]cache.Record{
		"has":                        {Repositories: []string{"a", "g"}},
		"lacks | lacks | has":        {Repositories: []string{"c", "g"}, Outranks: []string{"a", "b"}},
		"lacks overrides | has":      {Repositories: []string{"b", "g"}},
		"lacks | has mutable":        {Repositories: []string{"b", "g"}},
		"lacks | has outranks=other": {Repositories: []string{"b", "g"}, Outranks: []string{"other"}},
		"failed | has":               {Repositories: []string{"b"}, Provisional: true},
		"unasked | has":              {Repositories: []string{"b"}, Provisional: true},
	} {
		in := input(t, sources)
		d := File(in)
		record := &in.Sources[d.Winner].Record
		changed, again := d.Mark("g", record), d.Mark("g", record)
		if diff := cmp.Diff(want, *record); diff != "" || !changed || again {
			t.Errorf("%s: changed %t, and again %t (-want +got):\n%s", sources, changed, again, diff)
		}
	}
}
