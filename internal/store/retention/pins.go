package retention

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
)

// pinned has a tag's directories by repository. It is replaced, never changed.
type pinned map[string][]string

// unrecorded lists the pinned tags that have changed since the record took them in.
func (s *Service) unrecorded() []tags.Tag {
	if len(s.settings.Load().names) == 0 {
		return nil
	}
	all := s.Tags.List()
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.DeleteFunc(all, func(tag tags.Tag) bool { return !tag.Pinned || s.recorded[tag.Name] == tag })
}

func (s *Service) hasNewPins() bool { return len(s.unrecorded()) > 0 }

// takePins only adds, so that the record keeps what a lost index had. Its caller holds flushing.
func (s *Service) takePins() error {
	rules := s.settings.Load().rules
	for _, tag := range s.unrecorded() {
		s.mu.RLock()
		next := pinned{}
		for repository, dirs := range s.record.Pins[tag.Name] {
			next[repository] = slices.Clone(dirs)
		}
		s.mu.RUnlock()
		err := s.Tags.Walk(tag.Name, func(key cache.Key, wasFile bool) bool {
			if _, isHosted := rules[key.Upstream]; isHosted && wasFile {
				if path, err := layout.Parse(key.Path); err == nil && isOfVersion(path) {
					next[key.Upstream] = append(next[key.Upstream], path.Dir().String())
				}
			}
			return true
		})
		if err = cmp.Or(err, s.Store.Err()); err != nil {
			return err
		}
		for repository, dirs := range next {
			next[repository] = slices.Compact(slices.Sorted(slices.Values(dirs)))
		}
		s.mu.Lock()
		if s.recorded[tag.Name] = tag; !maps.EqualFunc(next, s.record.Pins[tag.Name], slices.Equal) {
			if s.record.Pins == nil {
				s.record.Pins = map[string]pinned{}
			}
			s.record.Pins[tag.Name] = next
			s.changes++
		}
		s.mu.Unlock()
	}
	return nil
}

// Pinned follows the pinning of a tag. It fails if other replicas would remove hosted versions of it all the same.
func (s *Service) Pinned(ctx context.Context, tag string) error {
	err := s.Flush(ctx)
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.Bucket == nil || s.record.Pins[tag] == nil {
		return nil
	}
	return err
}

// Unpinned follows the unpinning or deletion of tags. If the record cannot be written, their versions are spared until it can.
func (s *Service) Unpinned(ctx context.Context, names ...string) {
	s.flushing.Lock()
	s.mu.Lock()
	before := len(s.record.Pins)
	for _, name := range names {
		delete(s.record.Pins, name)
		delete(s.recorded, name)
	}
	had := len(s.record.Pins) < before
	s.changes++
	s.mu.Unlock()
	s.flushing.Unlock()
	if had {
		_ = s.Flush(ctx)
	}
}

// lostTags names those that the record has as pinned, and the index does not.
func (s *Service) lostTags(own record) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(own.Pins)), func(name string) bool {
		tag, _ := s.Tags.Get(name) // a missing one is not pinned
		return tag.Pinned
	})
}
