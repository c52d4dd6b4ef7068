package shared

import (
	"sync"
	"time"

	"repoproxy/cache"
)

// task is one upload. Its flags are guarded by the queue's mu.
type task struct {
	key       cache.Key
	added     time.Time
	withdrawn bool
	// outdated is set if the record has changed since the upload read it.
	outdated bool
}

// queue holds a bounded number of tasks, each from add until done.
type queue struct {
	waiting chan *task
	mu      sync.Mutex
	open    map[*task]struct{}
	latest  map[cache.Key]*task // of those that are open
}

func newQueue(length int) *queue {
	return &queue{waiting: make(chan *task, length), open: map[*task]struct{}{}, latest: map[cache.Key]*task{}}
}

// add never waits, and reports false if there is no room.
func (q *queue) add(key cache.Key) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.open) == cap(q.waiting) {
		return false
	}
	t := &task{key: key, added: time.Now()}
	q.open[t], q.latest[key] = struct{}{}, t
	q.waiting <- t
	return true
}

// renew is add for a record that has changed. It joins the key's open task, if there is
// one: the body need not go twice, and of two uploads at once the older could end last.
func (q *queue) renew(key cache.Key) bool {
	q.mu.Lock()
	t := q.latest[key]
	joins := t != nil && !t.withdrawn
	if joins {
		t.outdated = true
	}
	q.mu.Unlock()
	return joins || q.add(key)
}

// begin comes before each reading of the task's record.
func (q *queue) begin(t *task) {
	q.mu.Lock()
	defer q.mu.Unlock()
	t.outdated = false
}

// next waits for a task, and returns nil once closing is closed and none waits.
func (q *queue) next(closing <-chan struct{}) *task {
	select {
	case t := <-q.waiting:
		return t
	case <-closing:
	}
	select {
	case t := <-q.waiting:
		return t
	default:
		return nil
	}
}

// done reports false, and leaves the task open, if it has to be carried out again.
func (q *queue) done(t *task) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if t.outdated {
		return false
	}
	if delete(q.open, t); q.latest[t.key] == t {
		delete(q.latest, t.key)
	}
	return true
}

func (q *queue) withdraw(covers func(*task) bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for t := range q.open {
		t.withdrawn = t.withdrawn || covers(t)
	}
}

func (q *queue) isWithdrawn(t *task) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return t.withdrawn
}

func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.open)
}
