package router

import (
	"log/slog"
	"strconv"
	"time"
)

// access is one line of the log.
type access struct {
	client, user, method, path string
	status                     int
	bytes                      int64
	started                    time.Time
	upstream, cache, agent     string
}

func (a *access) took(now time.Time) time.Duration { return now.Sub(a.started).Round(time.Microsecond) }

// record defines the line's format.
func (a *access) record(now time.Time) slog.Record {
	record := slog.NewRecord(now, slog.LevelInfo, "access", 0)
	record.AddAttrs(
		slog.String("client", a.client), slog.String("user", a.user), slog.String("method", a.method), slog.String("path", a.path),
		slog.Int("status", a.status), slog.Int64("bytes", a.bytes), slog.Duration("took", a.took(now)),
		slog.String("upstream", a.upstream), slog.String("cache", a.cache), slog.String("agent", a.agent))
	return record
}

// appendPlain appends what slog makes of record, unless a value needs escaping. slog
// would take an eighth of a hit's time.
func (a *access) appendPlain(to []byte, now time.Time, asJSON bool) (_ []byte, ok bool) {
	var kinds [7]byte
	for i, value := range [...]string{a.client, a.user, a.method, a.path, a.upstream, a.cache, a.agent} {
		if kinds[i] = kindOf(value); kinds[i]&escaped != 0 {
			return to, false
		}
	}
	if asJSON {
		return a.appendJSON(to, now), true
	}
	text := func(key, value string, kind byte) {
		if to = append(to, key...); kind&quoted != 0 || value == "" {
			to = append(append(append(to, '"'), value...), '"')
		} else {
			to = append(to, value...)
		}
	}
	to = appendMillis(append(to, "time="...), now)
	text(" level=INFO msg=access client=", a.client, kinds[0])
	text(" user=", a.user, kinds[1])
	text(" method=", a.method, kinds[2])
	text(" path=", a.path, kinds[3])
	to = strconv.AppendInt(append(to, " status="...), int64(a.status), 10)
	to = strconv.AppendInt(append(to, " bytes="...), a.bytes, 10)
	to = append(append(to, " took="...), a.took(now).String()...)
	text(" upstream=", a.upstream, kinds[4])
	text(" cache=", a.cache, kinds[5])
	text(" agent=", a.agent, kinds[6])
	return append(to, '\n'), true
}

// appendMillis goes through RFC3339Nano, which package time formats several times as
// fast as a layout of one's own. An extra digit keeps the trailing zeros.
func appendMillis(to []byte, t time.Time) []byte {
	extra := len(to) + len("2006-01-02T15:04:05.000")
	to = t.Truncate(time.Millisecond).Add(time.Millisecond/10).AppendFormat(to, time.RFC3339Nano)
	return append(to[:extra], to[extra+1:]...)
}

func (a *access) appendJSON(to []byte, now time.Time) []byte {
	to = now.AppendFormat(append(to, `{"time":"`...), time.RFC3339Nano)
	to = appendAll(to, `","level":"INFO","msg":"access","client":"`, a.client, `","user":"`, a.user, `","method":"`, a.method, `","path":"`, a.path)
	to = strconv.AppendInt(append(to, `","status":`...), int64(a.status), 10)
	to = strconv.AppendInt(append(to, `,"bytes":`...), a.bytes, 10)
	to = strconv.AppendInt(append(to, `,"took":`...), int64(a.took(now)), 10)
	return appendAll(to, `,"upstream":"`, a.upstream, `","cache":"`, a.cache, `","agent":"`, a.agent, "\"}\n")
}

func appendAll(to []byte, parts ...string) []byte {
	for _, part := range parts {
		to = append(to, part...)
	}
	return to
}

// What a value's bytes call for.
const (
	quoted = 1 << iota // in the text format
	escaped
)

var byteKinds = func() (kinds [256]byte) {
	for c := range kinds {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			kinds[c] = escaped
		}
	}
	kinds[' '], kinds['='] = quoted, quoted
	return kinds
}()

func kindOf(value string) (kind byte) {
	for i := range len(value) {
		kind |= byteKinds[value[i]]
	}
	return kind
}
