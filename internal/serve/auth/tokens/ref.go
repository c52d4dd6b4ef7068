package tokens

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Kind is what a token is for. One kind is never accepted in place of another.
type Kind byte

// The kinds, as they are spelt in a token.
const (
	Personal Kind = 'p'
	// Session is a browser's cookie.
	Session Kind = 's'
	// Job is what a workload gets for its JWT.
	Job Kind = 'j'
	// Code passes from the browser to "repoproxy login", which exchanges it once.
	Code Kind = 'c'
)

// Prefix starts every token, so that secret scanners can know one.
const Prefix = "rpx_"

// jobs is the owner of every Job token.
const jobs = "job"

// A token carries its kind, owner and expiry, which are also in its record's name. So
// finding one takes no index, and a listing alone tells what has expired. The hash is of
// the whole text, so none of these can be altered.
var (
	tokenSyntax = onFirstUse(`^rpx_([psjc])_([0-9a-f]{20}|job)_([0-9]{1,11})_[A-Z2-7]{26,64}$`)
	nameSyntax  = onFirstUse(`^tokens/([0-9a-f]{20}|job)/([psjc])-([0-9]{1,11})-([0-9a-f]{64})$`)
)

// onFirstUse spares 100 KB to the servers at which nobody signs in.
func onFirstUse(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// Ref names a token's record, and is no secret.
type Ref struct {
	Kind Kind
	// Owner is a Person's ID.
	Owner  string
	expiry int64
	sum    [sha256.Size]byte
}

func mint(kind Kind, owner string, expires time.Time) (text string, ref Ref) {
	text = fmt.Sprintf("%s%c_%s_%d_%s", Prefix, kind, owner, expires.Unix(), rand.Text())
	return text, Ref{kind, owner, expires.Unix(), sha256.Sum256([]byte(text))}
}

func parseToken(text string) (Ref, bool) {
	match := tokenSyntax().FindStringSubmatch(text)
	if match == nil {
		return Ref{}, false
	}
	expiry, _ := strconv.ParseInt(match[3], 10, 64) // the syntax has checked it
	return Ref{Kind(match[1][0]), match[2], expiry, sha256.Sum256([]byte(text))}, true
}

func parseName(name string) (Ref, bool) {
	match := nameSyntax().FindStringSubmatch(name)
	if match == nil {
		return Ref{}, false
	}
	ref := Ref{Kind: Kind(match[2][0]), Owner: match[1]}
	ref.expiry, _ = strconv.ParseInt(match[3], 10, 64) // the syntax has checked these
	_, _ = hex.Decode(ref.sum[:], []byte(match[4]))
	return ref, true
}

// IDLength is that of an ID, in hex digits.
const IDLength = 12

// ID is the start of the token's hash, by which people and logs refer to it.
func (r Ref) ID() string { return hex.EncodeToString(r.sum[:IDLength/2]) }

// Expires is the end that the token was issued with.
func (r Ref) Expires() time.Time { return time.Unix(r.expiry, 0).UTC() }

func (r Ref) name() string {
	return fmt.Sprintf("%s%s/%c-%d-%x", tokensDir, r.Owner, r.Kind, r.expiry, r.sum)
}

func (r Ref) useName() string { return usedDir + strings.TrimPrefix(r.name(), tokensDir) }

// IDOf returns the ID of the token with this text.
func IDOf(text string) string { return Ref{sum: sha256.Sum256([]byte(text))}.ID() }
