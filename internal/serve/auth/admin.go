package auth

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// AdminTokenFile is the admin token's name in the data directory.
const AdminTokenFile = "admin.token"

// ReadAdminToken returns the token that a server left in its data directory.
func ReadAdminToken(dataDir string) (string, error) {
	text, err := os.ReadFile(filepath.Join(dataDir, AdminTokenFile))
	return strings.TrimSpace(string(text)), err
}

// EnsureAdminToken returns the admin token, creating it if there is none. Whoever
// can read the file can read the whole cache already.
func EnsureAdminToken(dataDir string) (string, error) {
	token, err := ReadAdminToken(dataDir)
	if token == "" && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		token = rand.Text()
		err = os.WriteFile(filepath.Join(dataDir, AdminTokenFile), []byte(token+"\n"), 0o600)
	}
	if err != nil {
		return "", fmt.Errorf("admin token: %w", err)
	}
	return token, nil
}
