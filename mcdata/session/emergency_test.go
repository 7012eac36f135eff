package session

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Each row gives, in the standard's numbers, what follows each MDEPC, each MDEPP and each MDPEA.
// The rows with a condition apply only under it, and otherwise nothing changes.
func TestEveryEmergencyStateAndEvent(t *testing.T) {
	table := map[emergencyEvent]struct {
		next string
		when func(EmergencyState) bool
	}{
		askedEmergency:   {next: "223 4244 1234"},
		askedAlert:       {next: "123 1234 2234"},
		askedCancel:      {"123 1334 1244", func(s EmergencyState) bool { return s.Priority == 1 }},
		askedAlertCancel: {next: "123 1234 1244"},
		granted:          {"133 2222 1234", func(s EmergencyState) bool { return s.Communication != 0 }},
		alertConfirmed:   {next: "123 1234 1333"},
		alertDenied:      {next: "123 1234 1111"},
		raisedByPeer:     {next: "123 2222 1234"},
		emergencyOver:    {next: "111 1111 1111"},
	}
	for event := range emergencyOver + 1 {
		row := table[event]
		next := strings.Fields(row.next)
		for i := range 3 * 4 * 4 {
			from := EmergencyState{MDEPC(i / 16), MDEPP(i / 4 % 4), MDPEA(i % 4)}
			want := from
			if row.when == nil || row.when(from) {
				want = EmergencyState{MDEPC(next[0][from.Communication] - '1'), MDEPP(next[1][from.Priority] - '1'), MDPEA(next[2][from.Alert] - '1')}
			}
			assert.Equal(t, want, from.after(event), "%s and event %d", from, event)
		}
	}
}
