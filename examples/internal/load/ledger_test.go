package load

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheLedgerTellsEachFault(t *testing.T) {
	const sender = 7
	for name, c := range map[string]struct {
		kind    Kind
		answers []answer
		reaches []int
		want    Tally
	}{
		"sound":                  {Group, []answer{accepted}, []int{8, 9, 10, 11}, Tally{Accepted: 1}},
		"one twice, one never":   {Group, []answer{accepted}, []int{8, 9, 10, 10}, Tally{Accepted: 1, Lost: 1, Doubled: 1}},
		"the wrong user":         {OneToOne, []answer{accepted}, []int{3}, Tally{Accepted: 1, Lost: 1, Doubled: 1}},
		"no report":              {Reported, []answer{accepted}, []int{8}, Tally{Accepted: 1, Lost: 1}},
		"a report":               {Reported, []answer{accepted}, []int{8, sender}, Tally{Accepted: 1}},
		"shed":                   {OneToOne, []answer{shed}, nil, Tally{Shed: 1}},
		"shed, and yet sent":     {OneToOne, []answer{shed}, []int{8}, Tally{Shed: 1, Doubled: 1}},
		"answered twice":         {OneToOne, []answer{accepted, accepted}, []int{8}, Tally{Accepted: 1, Doubled: 1}},
		"sent, but not answered": {OneToOne, nil, []int{8}, Tally{Unanswered: 1}},
	} {
		l := newLedger()
		n, _ := l.open(c.kind, sender, time.Now(), nil)
		for _, at := range c.reaches {
			l.arrived(n, at)
		}
		for _, a := range c.answers {
			l.answered(n, a, "")
		}
		got := l.result(0).All
		c.want.Sent, got.AcceptedIn, got.ShedIn = 1, Waits{}, Waits{}
		assert.Equal(t, c.want, got, name)
		assert.Equal(t, c.want.Lost > 0, l.owed > 0, name)
	}
}
