package merge

import "iter"

// groupBy yields the items that share a key. Both the groups and their items
// keep the order of items, which is how priority carries through.
func groupBy[T any, K comparable](items []T, key func(T) K) iter.Seq[[]T] {
	// A slice for each key would take several times the memory of these links.
	next, follows := make([]int, len(items)), make([]bool, len(items))
	last := make(map[K]int)
	for i, item := range items {
		k := key(item)
		if previous, ok := last[k]; ok {
			next[previous], follows[i] = i, true
		}
		last[k] = i
	}
	return func(yield func([]T) bool) {
		for first := range items {
			if follows[first] {
				continue
			}
			group := []T{items[first]}
			for i := next[first]; i > 0; i = next[i] {
				group = append(group, items[i])
			}
			if !yield(group) {
				return
			}
		}
	}
}

// runs yields the stretches of sorted whose items share a key.
func runs[T any, K comparable](sorted []T, key func(T) K) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for start, end := 0, 1; start < len(sorted); end++ {
			if end == len(sorted) || key(sorted[end]) != key(sorted[start]) {
				if !yield(sorted[start:end]) {
					return
				}
				start = end
			}
		}
	}
}
