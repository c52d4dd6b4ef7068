package shared

import (
	"sync"
	"time"

	"repoproxy/cache"
)

// task is one upload. withdrawn is guarded by the queue's mu.
type task struct {
	key       cache.Key
	added     time.Time
	withdrawn bool
}

// queue holds a bounded number of tasks, each from add until done.
type queue struct {
	waiting chan *task
	mu      sync.Mutex
	open    map[*task]struct{}
}

func newQueue(length int) *queue {
	return &queue{waiting: make(chan *task, length), open: map[*task]struct{}{}}
}

// add never waits, and reports false if there is no room.
func (q *queue) add(key cache.Key) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.open) == cap(q.waiting) {
		return false
	}
	t := &task{key: key, added: time.Now()}
	q.open[t] = struct{}{}
	q.waiting <- t
	return true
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

func (q *queue) done(t *task) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.open, t)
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
