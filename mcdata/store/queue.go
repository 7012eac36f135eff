package store

import (
	"container/heap"
	"time"
)

// slot is an entry's place in a queue.
type slot struct {
	at    time.Time
	owner *entry
	index int
}

// queue is a heap of slots, the earliest on top.
type queue []*slot

func (q *queue) add(s *slot)    { heap.Push(q, s) }
func (q *queue) remove(s *slot) { heap.Remove(q, s.index) }

func (q *queue) reached(now time.Time) bool { return len(*q) > 0 && !(*q)[0].at.After(now) }

func (q *queue) Len() int           { return len(*q) }
func (q *queue) Less(i, j int) bool { return (*q)[i].at.Before((*q)[j].at) }

func (q *queue) Swap(i, j int) {
	s := *q
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (q *queue) Push(x any) {
	s := x.(*slot)
	s.index = len(*q)
	*q = append(*q, s)
}

func (q *queue) Pop() any {
	last := len(*q) - 1
	s := (*q)[last]
	(*q)[last], *q = nil, (*q)[:last]
	return s
}
