package oldfolder

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/platform"
)

// readSmall returns nothing for a file that is absent or cannot be read.
func readSmall(path string) []byte {
	file, err := platform.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	text, _ := io.ReadAll(io.LimitReader(file, 8<<20))
	return text
}

// attributes are what Nexus 2 keeps of a file. Its times are in milliseconds.
type attributes struct {
	Created   string `json:"storageItem-created"`
	Modified  string `json:"storageItem-modified"`
	RemoteURL string `json:"storageItem-remoteUrl"`
	User      string `json:"request.user"`
	SHA1      string `json:"digest.sha1"`
}

func readAttributes(root, name string) (a attributes) {
	_ = json.Unmarshal(readSmall(filepath.Join(root, ".nexus", "attributes", filepath.FromSlash(name))), &a) // a file need have none
	return a
}

func fromMilliseconds(text string) time.Time {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n > 0 {
		return time.UnixMilli(n).UTC()
	}
	return time.Time{}
}

// readNexusConfig returns the repositories of Nexus 2's conf/nexus.xml, if that came along.
func readNexusConfig(path string) map[string]oldserver.Repository {
	var config struct {
		Repositories []struct {
			ID     string `xml:"id"`
			Role   string `xml:"providerRole"`
			Format string `xml:"providerHint"`
			Remote string `xml:"remoteStorage>url"`
		} `xml:"repositories>repository"`
	}
	_ = xml.Unmarshal(readSmall(path), &config) // without it the folders speak for themselves
	all := map[string]oldserver.Repository{}
	for _, r := range config.Repositories {
		repository := oldserver.Repository{Name: r.ID, Type: oldserver.Hosted, Format: r.Format}
		if r.Format == "" {
			repository.Format = "maven2"
		}
		if r.Remote != "" {
			repository.Type = oldserver.Proxy
		} else if strings.HasSuffix(r.Role, "GroupRepository") || strings.HasSuffix(r.Role, "ShadowRepository") { // both only show others' files
			repository.Type = oldserver.Group
		}
		all[r.ID] = repository
	}
	return all
}
