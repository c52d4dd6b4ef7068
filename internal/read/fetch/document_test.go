package fetch

import (
	"errors"
	"testing"
	"testing/synctest"
)

func TestBudgetGivesTurnsAndRefusesALongQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size, asking = 8 * SmallDocument, 20
		b, finish := newBudget(size), make(chan struct{})
		results := make(chan error, asking)
		for range asking {
			go func() {
				release, err := b.Take(t.Context(), 2*size) // it can only run alone
				if results <- err; err == nil {
					<-finish
					release()
				}
			}()
			synctest.Wait()
		}
		if _, err := b.Take(t.Context(), SmallDocument-1); err != nil {
			t.Errorf("small work had to queue: %v", err)
		}
		count := func() (running, refused int) {
			for synctest.Wait(); len(results) > 0; {
				if errors.Is(<-results, ErrBusy) {
					refused++
				} else {
					running++
				}
			}
			return running, refused
		}
		if running, refused := count(); running != 1 || refused != 3 {
			t.Errorf("%d run and %d were refused, want 1 and 3", running, refused)
		}
		close(finish)
		if running, refused := count(); running != 16 || refused != 0 {
			t.Errorf("then %d ran and %d were refused, want the 16 that waited", running, refused)
		}
	})
}
