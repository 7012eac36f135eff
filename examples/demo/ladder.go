package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"
)

// lanes are the columns, from left to right.
var lanes = []string{"alice", "dave", "OPF", "CF", "TPF", "bob", "carol"}

const laneWidth = 7

// ladder collects what the nodes see, in the order in which they see it.
type ladder struct {
	mu         sync.Mutex
	arrows     []arrow
	unanswered int
}

type arrow struct{ from, to, label string }

func (l *ladder) record(msg sip.Message) {
	a := arrow{label: label(msg)}
	a.from, a.to = ends(msg)
	l.mu.Lock()
	defer l.mu.Unlock()
	if res, ok := msg.(*sip.Response); !ok {
		l.unanswered++
	} else if a.from, a.to = a.to, a.from; !res.IsProvisional() {
		l.unanswered--
	}
	l.arrows = append(l.arrows, a)
}

// ends returns the lanes of a request's sender and receiver.
func ends(msg sip.Message) (from, to string) {
	switch to = msg.To().Address.User; to {
	case "participating":
		return msg.From().Address.User, "OPF"
	case "controlling":
		return "OPF", "CF"
	case "terminating":
		return "CF", "TPF"
	}
	return "TPF", to
}

// settle waits until every request has its answer.
func (l *ladder) settle(ctx context.Context) error {
	for {
		l.mu.Lock()
		unanswered := l.unanswered
		l.mu.Unlock()
		if unanswered == 0 {
			return nil
		}
		select {
		case <-time.After(time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("%d requests were not answered: %w", unanswered, ctx.Err())
		}
	}
}

// take draws the arrows so far, and forgets them.
func (l *ladder) take() string {
	l.mu.Lock()
	arrows := l.arrows
	l.arrows = nil
	l.mu.Unlock()

	used := slices.DeleteFunc(slices.Clone(lanes), func(lane string) bool {
		return !slices.ContainsFunc(arrows, func(a arrow) bool { return a.from == lane || a.to == lane })
	})
	var heading, rows strings.Builder
	for _, lane := range used {
		fmt.Fprintf(&heading, "%-*s", laneWidth, strings.Repeat(" ", 2-(len(lane)-1)/2)+lane)
	}
	for _, a := range arrows {
		row := []byte(strings.Repeat(fmt.Sprintf("%-*s", laneWidth, "  |"), len(used)))
		from, to := 2+laneWidth*slices.Index(used, a.from), 2+laneWidth*slices.Index(used, a.to)
		for i := min(from, to) + 1; i < max(from, to); i++ {
			row[i] = '-'
		}
		if from < to {
			row[to-1] = '>'
		} else {
			row[to+1] = '<'
		}
		fmt.Fprintf(&rows, "%s%s\n", row[:len(row)-2], a.label)
	}
	return strings.TrimRight(heading.String(), " ") + "\n" + rows.String()
}
