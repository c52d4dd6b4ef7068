// Package auth decides who a request is from and what they may do.
package auth

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strings"

	"repoproxy/proxy"
)

// Right is something that a user may do.
type Right string

// The rights. Admin includes the others.
const (
	Read  Right = "read"
	Admin Right = "admin"
)

// Guard checks requests. It is safe for concurrent use.
type Guard struct {
	admin [sha256.Size]byte
}

// NewGuard returns a Guard that lets anybody read, and the token's holder do anything.
func NewGuard(adminToken string) *Guard { return &Guard{sha256.Sum256([]byte(adminToken))} }

// Check returns a *proxy.Error unless the request has the right. A wrong token is
// refused even where none is needed, so that it does not go unnoticed.
func (g *Guard) Check(r *http.Request, right Right) error {
	token, given := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	sum := sha256.Sum256([]byte(token))
	if given && subtle.ConstantTimeCompare(sum[:], g.admin[:]) == 1 || !given && right == Read {
		return nil
	}
	return &proxy.Error{Status: http.StatusUnauthorized, Message: "a valid token is needed"}
}
