package shared

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/cache"
)

func TestQueueIsBoundedAndDrainsWithoutWhatWasWithdrawn(t *testing.T) {
	q := newQueue(3)
	var accepted []bool
	for _, path := range []string{"a", "purged", "b", "overflow"} {
		accepted = append(accepted, q.add(cache.Key{Path: path}))
	}
	if diff := cmp.Diff([]bool{true, true, true, false}, accepted); diff != "" {
		t.Errorf("accepted (-want +got):\n%s", diff)
	}
	q.withdraw(func(t *task) bool { return t.key.Path == "purged" })
	closing := make(chan struct{})
	close(closing)
	var drained []string
	for next := q.next(closing); next != nil; next = q.next(closing) {
		if !q.isWithdrawn(next) {
			drained = append(drained, next.key.Path)
		}
		q.done(next)
	}
	if diff := cmp.Diff([]string{"a", "b"}, drained); diff != "" || q.len() != 0 {
		t.Errorf("%d left; drained (-want +got):\n%s", q.len(), diff)
	}
}

func TestQueueRepeatsOnlyAnUploadThatMissedAChange(t *testing.T) {
	q, key := newQueue(3), cache.Key{Path: "a"}
	q.add(key)
	q.renew(key)
	upload := q.next(nil)
	if q.begin(upload); !q.done(upload) || q.len() != 0 {
		t.Error("a change before the upload began costs another")
	}
	q.renew(key)
	upload = q.next(nil)
	q.begin(upload)
	if q.renew(key); q.done(upload) || q.len() != 1 {
		t.Errorf("a change during the upload does not repeat it; %d tasks are open", q.len())
	}
	if q.begin(upload); !q.done(upload) {
		t.Error("the upload is repeated for ever")
	}
}
