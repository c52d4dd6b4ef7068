// Package checksum names the digests of a Maven repository and reads the files
// that publish them.
package checksum

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"hash"
	"strings"
)

// Algorithm is a digest that has a sidecar file extension.
type Algorithm uint8

// The algorithms, weakest first.
const (
	MD5 Algorithm = iota
	SHA1
	SHA256
	SHA512
)

// Algorithms lists every Algorithm, indexed by itself.
func Algorithms() [4]Algorithm { return [4]Algorithm{MD5, SHA1, SHA256, SHA512} }

// String is the sidecar's extension, without the dot.
func (a Algorithm) String() string { return [...]string{"md5", "sha1", "sha256", "sha512"}[a] }

// Size is the digest's length in bytes.
func (a Algorithm) Size() int { return [...]int{md5.Size, sha1.Size, sha256.Size, sha512.Size}[a] }

// New returns an empty hash.
func (a Algorithm) New() hash.Hash {
	return [...]func() hash.Hash{md5.New, sha1.New, sha256.New, sha512.New}[a]()
}

// CutExtension splits a sidecar's name into its subject and its algorithm.
func CutExtension(name string) (subject string, a Algorithm, ok bool) {
	dot := strings.LastIndexByte(name, '.')
	if dot <= 0 || name[dot-1] == '/' {
		return name, 0, false
	}
	for _, a := range Algorithms() {
		if name[dot+1:] == a.String() {
			return name[:dot], a, true
		}
	}
	return name, 0, false
}

// Sums holds every digest of one body.
type Sums struct {
	MD5    [md5.Size]byte
	SHA1   [sha1.Size]byte
	SHA256 [sha256.Size]byte
	SHA512 [sha512.Size]byte
}

// Of digests body with every algorithm.
func Of(body []byte) Sums {
	return Sums{md5.Sum(body), sha1.Sum(body), sha256.Sum256(body), sha512.Sum512(body)}
}

// Bytes returns one digest. The slice aliases s.
func (s *Sums) Bytes(a Algorithm) []byte {
	return [...][]byte{s.MD5[:], s.SHA1[:], s.SHA256[:], s.SHA512[:]}[a]
}

// Hex returns one digest as bare lower-case hex, the form that every client reads.
func (s *Sums) Hex(a Algorithm) string { return hex.EncodeToString(s.Bytes(a)) }
