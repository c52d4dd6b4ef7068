package config

import (
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Size is a number of bytes.
type Size int64

// sizeSyntax is stricter than humanize, which drops commas and so would read
// 1,5GB as 15GB.
var sizeSyntax = regexp.MustCompile(`^(\d+(\.\d+)?|\.\d+) *[A-Za-z]*$`)

// ParseSize reads a size such as 500MB, 1.5 gb or 10GiB. KB, MB, GB and TB are
// powers of 1000; KiB, MiB, GiB and TiB of 1024. A bare number counts bytes.
func ParseSize(text string) (Size, error) {
	compact := strings.Join(strings.Fields(text), " ")
	bytes, err := humanize.ParseBytes(compact)
	if err != nil || bytes > math.MaxInt64 || !sizeSyntax.MatchString(compact) {
		return 0, fmt.Errorf("%q is not a size; write it like 500MB, 1.5GB or 10GiB", text)
	}
	return Size(bytes), nil
}

// UnmarshalText reads the syntax of ParseSize.
func (s *Size) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSize(string(text))
	return err
}

// String gives the size rounded for people, in decimal units.
func (s Size) String() string { return humanize.Bytes(uint64(max(s, 0))) }

// Duration is a length of time.
type Duration time.Duration

var durationTerm = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+) ?(\pL*) ?`)

// ParseDuration reads a duration such as 30s, 10 min, 1h30m, 3d or 1w. Only 0
// may go without a unit.
func ParseDuration(text string) (Duration, error) {
	rest := strings.Join(strings.Fields(text), " ")
	if rest == "0" {
		return 0, nil
	}
	total := new(big.Rat)
	for {
		term := durationTerm.FindStringSubmatch(rest)
		if term == nil {
			return 0, notADuration(text)
		}
		if term[2] == "" {
			return 0, fmt.Errorf("%q needs a unit, as in 30s, 10m, 1h30m or 3d", text)
		}
		count, isNumber := new(big.Rat).SetString(term[1])
		unit, isUnit := durationUnit(term[2])
		if !isNumber || !isUnit {
			return 0, notADuration(text)
		}
		total.Add(total, count.Mul(count, big.NewRat(int64(unit), 1)))
		if rest = rest[len(term[0]):]; rest == "" {
			break
		}
	}
	nanoseconds := new(big.Int).Quo(total.Num(), total.Denom())
	if !nanoseconds.IsInt64() {
		return 0, fmt.Errorf("%q is too long; the limit is 292 years", text)
	}
	return Duration(nanoseconds.Int64()), nil
}

func notADuration(text string) error {
	return fmt.Errorf("%q is not a duration; write it like 30s, 10m, 1h30m or 3d", text)
}

func durationUnit(word string) (time.Duration, bool) {
	if word == "M" { // months to some, minutes to others
		return 0, false
	}
	switch strings.ToLower(word) {
	case "ns":
		return time.Nanosecond, true
	case "us", "µs":
		return time.Microsecond, true
	case "ms", "millisecond", "milliseconds":
		return time.Millisecond, true
	case "s", "sec", "secs", "second", "seconds":
		return time.Second, true
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute, true
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour, true
	case "d", "day", "days":
		return 24 * time.Hour, true
	case "w", "week", "weeks":
		return 7 * 24 * time.Hour, true
	}
	return 0, false
}

// UnmarshalText reads the syntax of ParseDuration.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDuration(string(text))
	return err
}

// String formats the duration as time.Duration does.
func (d Duration) String() string { return time.Duration(d).String() }
