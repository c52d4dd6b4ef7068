package merge

import (
	"encoding/json"
	"fmt"
	"maps"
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
		doc, err := readRepoMetadata(share.Doc)
		if err != nil {
			return nil, fmt.Errorf("share of upstream %q: %w", share.Upstream, err)
		}
		name, _ := json.Marshal(share.Upstream) // Every string can be encoded.
		members = append(members, string(name)+":"+mergeRepoMetadata([]string{doc}))
	}
	return writeJSON(join("{", members, "}")), nil
}

// isKeyed tells the keyed form from the flat one. Nothing marks either, and
// flattening a flat document would destroy its keys, so any doubt means flat.
//
// The format reserves names with a colon for tools. A document is keyed if it
// has no such name at the top, each of its values is an object that could be a
// flat document, and at least one clearly is.
func isKeyed(top string) bool {
	keyed := false
	for name, share := range membersOf(top) {
		if !isObject(share) || isToolKey(name) {
			return false
		}
		standard, foreign := false, false
		for key, value := range membersOf(share) {
			standard = standard || followsSchema(key, value)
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

// flatten merges the shares of top, which is the normal form of original. Their
// priority is the order in which original lists them.
func flatten(top, original string) string {
	unused := maps.Collect(membersOf(top))
	var shares []string
	for name := range membersOf(original) {
		if share, ok := unused[name]; ok {
			delete(unused, name)
			shares = append(shares, share)
		}
	}
	return mergeRepoMetadata(shares)
}
