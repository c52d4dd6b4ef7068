package merge

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
)

// Share is what one upstream contributes to a repo-metadata.json.
type Share struct {
	Upstream string
	Doc      []byte
}

// ByUpstream writes repo-metadata.json in its keyed form: an object with each
// upstream's normalised, flat document under its name, in the order given.
// The names must differ.
func ByUpstream(shares ...Share) ([]byte, error) {
	// A map would lose the order, which is the only record of priority.
	var members []string
	seen := make(map[string]bool)
	for _, share := range shares {
		if seen[share.Upstream] {
			return nil, fmt.Errorf("upstream %q has two shares", share.Upstream)
		}
		seen[share.Upstream] = true
		doc, err := RepoMetadata.Merge(share.Doc)
		if err != nil {
			return nil, fmt.Errorf("share of upstream %q: %w", share.Upstream, err)
		}
		members = append(members, identity(share.Upstream)+":"+string(bytes.TrimSpace(doc)))
	}
	return writeJSON(json.RawMessage("{" + strings.Join(members, ",") + "}"))
}

// isKeyed tells the keyed form from the flat one. Nothing marks either, and
// flattening a flat document would destroy its keys, so any doubt means flat.
//
// The format reserves names with a colon for tools. A document is keyed if it
// has no such name at the top, each of its values is an object that could be a
// flat document, and at least one clearly is.
func isKeyed(top object) bool {
	keyed := false
	for name, value := range top {
		share, ok := value.(object)
		if !ok || isToolKey(name) {
			return false
		}
		standard, foreign := false, false
		for key, member := range share {
			standard = standard || followsSchema(key, member)
			foreign = foreign || !isToolKey(key)
		}
		if foreign && !standard {
			return false
		}
		keyed = keyed || standard
	}
	return keyed
}

func isToolKey(key string) bool {
	return strings.Contains(key, ":")
}

// flatten merges the shares of top, which was decoded from doc. Their priority
// is the order in which doc lists them.
func flatten(top object, doc []byte) (object, error) {
	decoder := newJSONDecoder(doc)
	if _, err := decoder.Token(); err != nil {
		return nil, err
	}
	var shares []object
	seen := make(map[string]bool)
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		if err := decoder.Decode(new(json.RawMessage)); err != nil {
			return nil, err
		}
		name, _ := token.(string)
		if share, ok := top[name].(object); ok && !seen[name] {
			seen[name] = true
			shares = append(shares, share)
		}
	}
	return mergeRepoMetadata(shares), nil
}
